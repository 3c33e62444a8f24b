package train

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
	"github.com/dksde/dksde/internal/warning"
)

// The shares of paths that may fail, or carry an exploding ν, before an update counts as bad.
const (
	mostFailed = 0.02
	mostWild   = 0.1
)

// Heavy tails of ν are normal, up to this share of wild paths and this RMS over what noise explains.
const (
	fewWild       = 0.01
	suspectExcess = 10
)

// endPoints is the paper's objective: the KL loss between the data and the paths' end points.
type endPoints struct {
	*trainer
	// from, if not nil, holds the state and ν in which each path starts.
	from *engine.Ensemble
	// damping is that of the last update made, and tried that of the update in hand.
	damping, tried damping

	forward, replay *engine.Run
	gauge           *engine.Run // of pace, once it is needed
	pilot           *engine.Pilot
	validator       *validator // nil without held-out rows

	// The update in hand.
	updateKey random.Key
	stops     []engine.Stop
	ends      *engine.Ensemble // of the first stop, which is the only one but for snapshots
	cloud     cloud
	batch     []float64
}

// damping is the choice of α, with what was measured under it.
type damping struct {
	Alpha   float64
	AlphaAt int          // the update at which it was chosen
	Gain    *engine.Gain // if it is automatic
	Effects []float64    `json:",omitempty"` // see pace
}

// set gives a run the damping and the parameters.
func (d *damping) set(run *engine.Run, values []float64) error {
	run.Gain = d.Gain
	return run.Set(values, d.Alpha)
}

func (d *damping) sound() bool { return d.Alpha >= 0 }

func newEndPoints(t *trainer) *endPoints { return &endPoints{trainer: t} }

func (e *endPoints) saved() (checkedState, []array) { return &e.damping, nil }

func (e *endPoints) begin(context.Context, bool) error {
	return e.ranks.Agree(e.compile(e.setup, engine.StateOnly, 4*e.Paths))
}

// compile makes the runs. The first pass carries what is asked for, and held-out rows are scored by so many samples.
func (e *endPoints) compile(s engine.Setup, carry engine.Carry, samples int) (err error) {
	s.AutoAlpha = e.Alpha == dk.AutoAlpha
	if err := s.PlanStart(e.model.Values, nil); err != nil {
		return err
	}
	if e.forward, err = s.NewRun(carry); err != nil {
		return err
	}
	if e.replay, err = s.NewRun(engine.Gradient); err != nil {
		return err
	}
	e.stops = e.forward.NewStops(e.Paths)
	e.ends = e.stops[0].Ends
	if s.AutoAlpha {
		if e.pilot, err = s.NewPilot(e.key, e.Stationary); err != nil {
			return err
		}
		e.pilot.Paths = min(e.pilot.Paths, max(32, e.Paths/4))
	}
	if e.data.held > 0 {
		e.validator, err = e.newValidator(s, samples)
	}
	return err
}

func (e *endPoints) try(ctx context.Context, values []float64, key random.Key, record *Record) error {
	err := e.runPaths(ctx, values, key, record)
	if err == nil {
		e.cloud.build(e.ends, &e.data, e.setup.Workers)
	}
	return err
}

// runPaths gives both passes their parameters and damping, and makes the first.
func (e *endPoints) runPaths(ctx context.Context, values []float64, key random.Key, record *Record) error {
	e.updateKey, e.forward.Key, e.replay.Key, e.forward.From, e.replay.From = key, key, key, e.from, e.from
	err := e.chooseAlpha(ctx, values)
	record.Alpha = e.tried.Alpha
	for _, run := range []*engine.Run{e.forward, e.replay} {
		if err == nil {
			err = e.tried.set(run, values)
		}
	}
	if err := e.agree(err); err != nil {
		return err
	}
	return e.simulate(ctx)
}

// chooseAlpha sets e.tried. It runs the pilot at the start, after a failure, and at intervals that grow as the model settles.
func (e *endPoints) chooseAlpha(ctx context.Context, values []float64) error {
	if e.tried = e.damping; e.pilot == nil {
		e.tried.Alpha = e.Alpha
		return nil
	}
	update := e.state.Now.Update
	if g := e.damping.Gain; g != nil && g.Fits(e.model.Equations) && e.state.InARow == 0 && update-e.damping.AlphaAt < min(max(4, update/2), 32) {
		return nil
	}
	e.pilot.Run.Key, e.pilot.Run.From = e.key.With(pilotLabel).With(uint64(update)), e.from
	gain, err := e.pilot.Choose(ctx, values)
	if err == nil {
		e.tried = damping{gain.Rate, update, gain, e.damping.Effects}
	}
	return err
}

// simulate is the first pass: it fills e.stops.
func (e *endPoints) simulate(ctx context.Context) error {
	if err := e.forward.SimulateStops(ctx, e.stops); err != nil {
		return err
	}
	failed := 0
	for path := range e.Paths {
		if e.ends.Failed(path) {
			failed++
		}
	}
	tooMany := float64(failed) > mostFailed*float64(e.Paths)
	if failed == 0 || !tooMany && e.warned(warning.FailedPaths{}) {
		return nil
	}
	first := 0
	for !e.ends.Failed(first) {
		first++
	}
	err := e.agree(e.forward.Tile(0).Diagnose(ctx, first, true))
	if failure, ok := errors.AsType[*badUpdate](err); ok && !tooMany {
		e.warn(warning.FailedPaths{Update: e.state.Now.Update + 1, Failed: failed, Paths: e.Paths, Cause: failure})
		return nil
	}
	return err
}

// gradient is the second pass.
func (e *endPoints) gradient(ctx context.Context, record *Record) (_ []float64, err error) {
	e.stops[0].Weights, record.Distance, err = e.weigh(&e.cloud, e.minibatch(&e.data, e.updateKey.With(batchLabel).Rand()))
	if err != nil {
		return nil, err
	}
	gradient, err := e.replayStops(ctx, record)
	if err != nil || !e.paces() {
		return gradient, err
	}
	return gradient, e.pace(ctx, gradient, e.cloud.gap(&e.data))
}

// replayStops returns the gradient that the stops' weights give.
func (e *endPoints) replayStops(ctx context.Context, record *Record) ([]float64, error) {
	replayed, err := e.replay.ReplayStops(ctx, e.stops)
	if err != nil {
		return nil, err
	}
	if float64(replayed.Wild) > mostWild*float64(replayed.Paths) {
		s := e.replay.Setup
		s.Ranks = parallel.Ranks{}
		advice := s.AlphaAdvice(ctx, e.state.Now.values, record.Alpha)
		return nil, &badUpdate{fmt.Errorf("the covector ν exploded on %d of %d paths, because %s", replayed.Wild, replayed.Paths, advice)}
	}
	if e.pilot == nil && replayed.Excess > suspectExcess {
		e.warn(warning.SmallAlpha{Update: record.Update, Excess: replayed.Excess, Alpha: e.Alpha})
	}
	if float64(replayed.Wild) > fewWild*float64(replayed.Paths) {
		e.warn(warning.WildPaths{Update: record.Update, Wild: replayed.Wild, Paths: replayed.Paths})
	}
	floats.Scale(-1/float64(e.Paths), replayed.Sum)
	record.NuRMS = replayed.NuRMS
	return replayed.Sum, nil
}

func (e *endPoints) accept() { e.damping = e.tried }

func (e *endPoints) score(ctx context.Context, values []float64) (*score, error) {
	return e.validator.score(ctx, values)
}

func (e *endPoints) finish(ctx context.Context, values []float64, result *Result) error {
	if err := e.examine(ctx, values, result); err != nil {
		return err
	}
	e.warnIfStillMoving()
	return e.surveyErrors(ctx, &survey{values: values, observations: []*dataset{&e.data}}, result)
}

// examine warns of a poor fit.
func (e *endPoints) examine(ctx context.Context, values []float64, result *Result) error {
	result.Alpha = e.damping.Alpha
	if e.validator == nil {
		return nil
	}
	return e.validator.checkFit(ctx, values)
}

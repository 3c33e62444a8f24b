package train

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/warning"
)

// stationary is the objective of the stationary distribution. It keeps each path's
// x and ν from one update to the next. An update runs them for one window, over which it sums T.
type stationary struct {
	*endPoints
	window
}

// window is what a checkpoint keeps beside the paths.
type window struct {
	*damping
	WindowSteps int
}

func (w *window) sound() bool {
	return w.damping.sound() && w.WindowSteps >= 1 && w.WindowSteps <= sde.MaxSteps
}

func newStationary(t *trainer) *stationary {
	t.momentumDecay = 0.5 // the paths already lag behind the parameters, and more delay makes them oscillate
	e := newEndPoints(t)
	return &stationary{e, window{damping: &e.damping}}
}

func (o *stationary) saved() (checkedState, []array) {
	if o.from == nil {
		o.from = &engine.Ensemble{Dim: o.model.Dim}
	}
	size := o.Paths * o.model.Dim
	return &o.window, []array{{"carried.states", &o.from.States, size}, {"carried.covectors", &o.from.Covectors, size}}
}

func (o *stationary) begin(ctx context.Context, resumed bool) (err error) {
	if !resumed {
		err = o.chooseWindow(ctx)
	}
	if err == nil {
		s := o.setup
		s.Grid.Steps = o.WindowSteps
		err = o.compile(s, engine.Covector, o.Paths)
	}
	if err = o.ranks.Agree(err); err != nil || resumed {
		return err
	}
	return o.burnIn(ctx)
}

func (o *stationary) accept() {
	o.endPoints.accept()
	o.carry()
}

func (o *stationary) chooseWindow(ctx context.Context) error {
	if o.Window > 0 {
		steps := max(1, math.Round(o.Window/o.setup.Grid.Dt))
		if steps > sde.MaxSteps {
			return fmt.Errorf("a window may take at most %d steps: shorten it", sde.MaxSteps)
		}
		o.WindowSteps = int(steps)
		return nil
	}
	run, err := o.setup.NewRun(engine.StateOnly)
	if err != nil {
		return err
	}
	// A short window leaves out slow effects, which costs updates but does not move the optimum.
	const budget, fewestSteps, mostSteps = 200_000, 100, 1000
	mixing, err := o.setup.MixingSteps(ctx, o.model.Values)
	o.WindowSteps = min(mixing, max(fewestSteps, min(budget/run.Program.Cost, mostSteps)))
	return err
}

// finish also warns now if sampling the trained model would fail.
func (o *stationary) finish(ctx context.Context, values []float64, result *Result) error {
	if err := o.examine(ctx, values, result); err != nil {
		return err
	}
	mixing, unsettled := o.setup.MixingSteps(ctx, values)
	if err := o.ranks.Agree(ctx.Err()); err != nil {
		return err
	}
	if unsettled == nil {
		return o.surveyErrors(ctx, &survey{values: values, observations: []*dataset{&o.data}, mixing: mixing}, result)
	}
	o.warn(warning.NotMixing{Cause: unsettled})
	return nil
}

// burnIn runs x and ν for a few windows before the first update.
func (o *stationary) burnIn(ctx context.Context) error {
	const windows = 4
	s := o.forward.Setup
	s.Grid.Steps *= windows
	run, err := s.NewRun(engine.Covector)
	if err == nil {
		err = o.chooseAlpha(ctx, o.model.Values)
	}
	if err == nil {
		run.Key, err = o.key.With(updateLabel), o.tried.set(run, o.model.Values)
	}
	if err := o.ranks.Agree(err); err != nil {
		return err
	}
	if err := run.Simulate(ctx, o.ends); err != nil {
		return err
	}
	if o.cloud.build(o.ends, &o.data, o.setup.Workers); len(o.cloud.paths) == 0 {
		return run.Tile(0).Diagnose(ctx, 0, true)
	}
	o.carry()
	return nil
}

// carry keeps the end points for the next update. A path that failed starts again as a copy of another.
func (o *stationary) carry() {
	e := &engine.Ensemble{Dim: o.ends.Dim, States: slices.Clone(o.ends.States), Covectors: slices.Clone(o.ends.Covectors)}
	for path := range e.Paths() {
		if e.Failed(path) {
			copy(e.State(path), e.State(o.cloud.paths[path%len(o.cloud.paths)]))
		}
		if o.ends.Failed(path) || !engine.Finite(e.Covector(path)) {
			clear(e.Covector(path))
		}
	}
	o.from = e
}

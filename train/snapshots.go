package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/model/define"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/models"
)

// FitSnapshots trains a model on unpaired samples at several times, in the data's own units.
// Its loss is the sum of Fit's over the times. With the default steps, a model without a network
// ends with Newton steps to the values of greatest likelihood. It is like Fit in all else.
//
// Paths begin as the model's do: at time 0 from its Gaussian, or as Model.WithStart says. The trained
// model's horizon is the last time. If Settings.Columns names only some of the model's columns, the rest are hidden.
func FitSnapshots(ctx context.Context, start *models.Model, snapshots []Snapshot, s Settings) (*Result, error) {
	return run(ctx, s, func(t *trainer, saved *checkpoint) error { return t.prepareSnapshots(start, snapshots, saved) })
}

// NoPenalty, as Settings.Penalty, leaves the drift's energy out of the loss.
const NoPenalty = -1

// learnsFreely reports whether a model is like NeuralDrift's: it starts from rows, and all that it trains is a network in its drift.
func learnsFreely(d *sde.Definition) bool {
	return d.StartRows != nil && len(engine.DiffusionParams(d.Equations)) == 0 &&
		!slices.ContainsFunc(d.Params, func(p sde.Param) bool { return !p.InNetwork() })
}

func (t *trainer) prepareSnapshots(start *models.Model, snapshots []Snapshot, saved *checkpoint) error {
	d := (*sde.Handle)(start).Definition()
	if d == nil {
		return errors.New("no model was given: train.NeuralDrift makes one for any snapshots")
	}
	data, err := newSeries(snapshots)
	if err == nil {
		err = t.checkSnapshots(d, data)
	}
	if err != nil {
		return err
	}
	t.model = *d
	t.model.Horizon = data[len(data)-1].Time
	observed, err := t.matchColumns(data.width())
	if err != nil {
		return err
	}
	t.snapshots, t.data = data, dataset{dim: len(observed), observed: observed, rows: data.rows()}
	if t.Settings, err = t.forSnapshots(&t.model, data).resolved(&t.model, data.rows()); err != nil {
		return err
	}
	if numbers := float64(len(data)) * float64(t.Paths) * float64(2*d.Dim+4); numbers > sde.MaxNumbers/2 {
		return fmt.Errorf("%d paths at %d times need too much memory: use fewer paths, or round the times to fewer values", t.Paths, len(data))
	}
	// With a known noise, the kernel formula needs no ν, and its T also serves functions of the whole path, such as the energy.
	byKernel := learnsFreely(d) || t.Penalty > 0
	if byKernel {
		t.Alpha = dk.AutoAlpha
	}
	if err := t.prepareSetup(); err != nil {
		return err
	}
	if t.setup.Grid, err = snapshotGrid(&t.model, data); err != nil {
		return err
	}
	if byKernel {
		t.setup.Method, t.setup.Energy, t.Alpha = engine.Kernel, t.Penalty > 0, 0
	}
	return cmp.Or(t.signInputs(&t.model, data.withTimes(), false, saved), t.signSettings(saved), t.sign(saved,
		setting{"penalty", fmt.Sprint(max(t.Penalty, 0))}, setting{"choice of observed coordinates", fmt.Sprint(observed)},
		setting{"start", fmt.Sprint(d.StartTime, " ", digest(d.StartRows))}))
}

// isStart reports whether paths begin from rows at a snapshot's time, so that no parameter changes them there.
func isStart(d *sde.Definition, s Snapshot) bool { return d.StartRows != nil && s.Time == d.StartTime }

// snapshotGrid stops at each time. A free drift is about as smooth on a long leg as on a short one, so it needs no more steps there.
func snapshotGrid(d *sde.Definition, data series) (engine.Grid, error) {
	const fewestMost, longest = 24, 3
	if isStart(d, data[0]) {
		data = data[1:]
	}
	most := sde.MaxSteps
	if learnsFreely(d) {
		shortest := slices.Min(gapsOf(append([]float64{d.StartTime}, data.times()...)))
		most = int(min(max(fewestMost, longest*shortest/d.Dt), sde.MaxSteps))
	}
	return engine.NewGridThrough(d.StartTime, data.times(), d.Dt, most)
}

func (s Settings) checkSnapshots(d *sde.Definition, data series) error {
	first, last := data[0].Time, data[len(data)-1].Time
	switch {
	case d.Standardize || d.Scaling != nil:
		return errors.New("the model transforms its columns, as one for a table does, but snapshots are fitted in their own units: use a formula model, or NeuralDrift's (the command's mlp)")
	case s.Stationary || d.Stationary:
		return errors.New("a stationary distribution does not change with time: fit it to rows without times, or use a model that is not stationary")
	case s.Labels != nil || s.KeepMissing || s.Types != nil || s.Ranges != nil || s.ChainUpdates != 0:
		return errors.New("snapshots are rows of plain numbers, trained without bridges: leave out the settings for categories, empty cells, types, ranges and chain updates")
	case s.HoldOut > 0:
		return errors.New("no rows are held out of snapshots: to test a fit, leave out a time and evaluate on it")
	case s.Penalty != NoPenalty && !(s.Penalty >= 0) || math.IsInf(s.Penalty, 0):
		return fmt.Errorf("the penalty must be positive and finite, not %g", s.Penalty)
	case s.Penalty > 0 && !hasNetwork(d):
		return errors.New("a penalty is on what a network adds to the drift, and the model has no network: leave it out")
	case first < d.StartTime:
		return fmt.Errorf("the earliest time, %g, is before the model's start, at %g: shift the times, or start from that snapshot with Model.WithStart", first, d.StartTime)
	case last == d.StartTime:
		return fmt.Errorf("every row has the time %g, which is the model's start, so there is no change to learn: give rows of a later time too", last)
	}
	return nil
}

// matchColumns returns the coordinate that each of the data's columns shows. If their names are not the model's, it renames t.model's.
func (t *trainer) matchColumns(width int) (observed []int, err error) {
	d := &t.model
	if t.Columns != nil && len(t.Columns) != width {
		return nil, fmt.Errorf("%d column names were given for %d columns", len(t.Columns), width)
	}
	for _, name := range t.Columns {
		if i := slices.Index(d.Columns, name); i >= 0 && !slices.Contains(observed, i) {
			observed = append(observed, i)
		}
	}
	switch {
	case len(observed) == width:
		return observed, nil
	case width != d.Dim:
		return nil, fmt.Errorf("the snapshots have %d columns, but the model has dimension %d: name them in Settings.Columns, each once and as the model does (%.200q)", width, d.Dim, d.Columns)
	case t.Columns != nil:
		d.Columns = slices.Clone(t.Columns)
	}
	observed = observed[:0]
	for i := range width {
		observed = append(observed, i)
	}
	return observed, define.CheckColumns(d.Columns, d.Dim)
}

// forSnapshots fills in the defaults that differ from those of Fit.
func (s Settings) forSnapshots(d *sde.Definition, data series) Settings {
	const paths, updates, freeUpdates, penalty, mostShared = 1024, 600, 1000, 0.03, 32
	s.HoldOut, s.Batch = NoHoldOut, cmp.Or(s.Batch, paths)
	if learnsFreely(d) {
		s.Penalty, s.Updates = cmp.Or(s.Penalty, penalty), cmp.Or(s.Updates, freeUpdates)
		if fitsFloat32(d, data) {
			s.Precision = cmp.Or(s.Precision, dk.Float32)
		}
	}
	s.Paths, s.Updates = cmp.Or(s.Paths, paths), cmp.Or(s.Updates, updates)
	s.Neighbors = cmp.Or(s.Neighbors, min(defaultNeighbors(s.Paths, min(s.Batch, data.rows()/len(data))), mostShared))
	return s
}

// fitsFloat32 reports whether float32 leaves enough digits for the changes of time and of each column.
func fitsFloat32(d *sde.Definition, data series) bool {
	const mostSteps, mostSpreads, widest = 1e4, 1e3, 1e6
	moderate := func(scale float64) bool { return scale > 1/widest && scale < widest }
	for _, p := range data.profiles() {
		for j, spread := range p.spread {
			if math.Abs(p.mean[j]) > mostSpreads*spread || !moderate(spread) {
				return false
			}
		}
	}
	return moderate(d.Dt) && max(math.Abs(d.StartTime), math.Abs(d.Horizon)) < mostSteps*d.Dt
}

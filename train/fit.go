package train

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/model/modelfile"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
	"github.com/dksde/dksde/models"
)

// Fit trains a model on rows of data, starting from the model's own parameters.
// It changes neither. When ctx ends it writes the checkpoint, if there is one,
// and returns the context's error.
func Fit(ctx context.Context, start *models.Model, rows [][]float64, s Settings) (*Result, error) {
	return run(ctx, s, func(t *trainer, saved *checkpoint) error { return t.prepare(start, rows, saved) })
}

// run trains, once prepare has given the trainer its model and its data.
func run(ctx context.Context, s Settings, prepare func(*trainer, *checkpoint) error) (*Result, error) {
	t := &trainer{Settings: s, ranks: parallel.Ranks{Group: s.Group}, key: random.NewKey(s.Seed).With(trainingLabel)}
	t.state.Warned, t.momentumDecay = map[string]bool{}, 0.9
	saved, err := t.readCheckpoint()
	if err != nil {
		return nil, err
	}
	if err := t.ranks.Agree(prepare(t, saved)); err != nil {
		return nil, err
	}
	if err := t.begin(ctx, saved); err != nil {
		return nil, err
	}
	status, err := t.runStages(ctx)
	var result *Result
	if err == nil {
		result, err = t.finish(ctx, status)
		err = t.ranks.Agree(err)
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return nil, errors.Join(err, t.saveCheckpoint())
	}
	return result, err
}

// Labels of the keys that a seed is split into. The first sets training apart
// from sampling with the same seed, or a model could replay its own data.
const (
	trainingLabel = 1<<32 + iota
	dataLabel
	updateLabel
	batchLabel
	pilotLabel
	heldOutLabel
	informationLabel
	spreadLabel
	freshLabel
)

// trainer is one call of Fit.
type trainer struct {
	Settings  // resolved
	ranks     parallel.Ranks
	key       random.Key
	model     sde.Definition // with its first values
	data      dataset
	setup     engine.Setup
	snapshots series     // nil for a table
	plan      bridgePlan // zero without bridges
	adam      *kernel.Elementwise

	// These belong to the stage in hand.
	rules     rules
	objective objective
	rates     []float64
	// momentumDecay is how slowly Adam forgets gradients.
	momentumDecay float64

	state     state
	savedAt   time.Time
	signature []setting
}

func (t *trainer) prepare(start *models.Model, rows [][]float64, saved *checkpoint) (err error) {
	if t.Columns != nil && start != nil && len(t.Columns) == start.Dim() {
		if start, err = start.WithColumns(t.Columns...); err != nil {
			return err
		}
	}
	d := (*sde.Handle)(start).Definition()
	if d == nil {
		return errors.New("no model was given: models.Neural makes one for any data")
	}
	t.model = *d
	t.model.Stationary = t.Stationary || d.Stationary
	bridged, err := t.usesBridges(saved)
	if err == nil {
		err = t.checkRows(rows)
	}
	if err == nil {
		t.HoldOut, err = t.holdOut(d, len(rows))
	}
	if err == nil {
		err = t.signInputs(d, rows, bridged, saved)
	}
	if err == nil {
		err = t.prepareData(rows, bridged || d.OwnNetwork, saved)
	}
	if err == nil && (bridged || d.OwnNetwork) {
		err = t.prepareBridges(bridged)
	}
	if err != nil {
		return err
	}
	t.model.Design, t.model.OwnNetwork = nil, false
	if t.Settings, err = t.resolved(&t.model, len(rows)); err != nil {
		return err
	}
	if t.Penalty != 0 {
		return errors.New("a penalty belongs to snapshots: use FitSnapshots, or leave it out")
	}
	if err := t.prepareSetup(); err != nil {
		return err
	}
	if bridged {
		t.state.Stage = onBridges
	}
	return t.signSettings(saved)
}

// prepareSetup checks the resolved settings against the model, and compiles the optimizer.
func (t *trainer) prepareSetup() (err error) {
	if t.setup, err = engine.NewSetup(&t.model, string(t.Precision), t.Workers, t.Group); err != nil {
		return err
	}
	err = errors.Join(t.setup.Choose(string(dk.DK), string(t.Trace)), modelfile.CheckFits(&t.model))
	if err == nil && t.Alpha != dk.AutoAlpha {
		err = t.setup.CheckAlpha(t.Alpha)
	}
	if err == nil && t.Stationary {
		err = t.setup.CheckStationary()
	}
	if err == nil {
		t.adam, err = compileAdam()
	}
	return err
}

// begin resumes, or else sets up the first update.
func (t *trainer) begin(ctx context.Context, saved *checkpoint) (err error) {
	if saved != nil {
		err = t.restore(saved)
	} else if err = t.enterStage(); err == nil {
		t.startFrom(t.model.Values)
	}
	if err = t.ranks.Agree(err); err == nil {
		err = t.objective.begin(ctx, saved != nil)
	}
	if err != nil {
		return err
	}
	return t.ranks.Agree(t.saveCheckpoint())
}

func (t *trainer) modelWith(values []float64) *models.Model {
	d := t.model
	d.Values = slices.Clone(values)
	return (*models.Model)(sde.Wrap(&d))
}

func (t *trainer) finish(ctx context.Context, status Status) (*Result, error) {
	s := &t.state
	values, chosen := s.outcome()
	r := &Result{
		Status: status, Updates: s.Earlier.Updates + s.Now.Update, Chosen: chosen, History: s.history,
		Rows: t.data.rows, HeldOut: t.data.held, Outliers: t.data.outliers, BridgeUpdates: s.Earlier.OnBridges,
	}
	for _, record := range s.history {
		if !math.IsNaN(record.Distance) {
			r.Alpha, r.NuRMS = record.Alpha, record.NuRMS
		}
	}
	r.Model = t.modelWith(values)
	if err := t.objective.finish(ctx, values, r); err != nil {
		return nil, err
	}
	r.Warnings = s.Warnings
	return r, nil
}

package train

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/scaling"
)

// candidate is the state that a run would return if it ended now.
type candidate struct {
	Update int // −1 before the first look
	// Worse counts the looks in a row that were clearly worse than the lowest.
	Worse int

	values []float64
	lowest []float64 // the loss of each held-out row, at the look with the lowest mean
}

// validator measures the loss on held-out rows. It uses the same random numbers
// every time, so that two states can be compared row by row.
type validator struct {
	*trainer
	run     *engine.Run
	samples *engine.Ensemble
	cloud   cloud
}

func (t *trainer) newValidator(s engine.Setup) (*validator, error) {
	run, err := s.NewRun(engine.StateOnly)
	if err != nil {
		return nil, err
	}
	run.Key = t.key.With(heldOutLabel)
	paths := int(scaling.Knob("VP", 4096))
	if t.Stationary {
		paths = t.Paths
	}
	return &validator{trainer: t, run: run, samples: run.NewEnsemble(paths)}, nil
}

func (v *validator) due(update int) bool {
	const looks = 40
	return update%max(10, v.Updates/looks) == 0 || update == v.Updates
}

// losses estimates −log h at each held-out row, up to a constant, from the
// distances to its nearest samples. It returns nil if too many paths fail.
func (v *validator) losses(ctx context.Context, values []float64) ([]float64, error) {
	k := int(scaling.Knob("VK", 8))
	v.run.From = v.state.carried
	if err := v.agree(v.run.Set(values, 0)); err != nil {
		return nil, err
	}
	if err := v.run.Simulate(ctx, v.samples); err != nil {
		return nil, err
	}
	if v.cloud.build(v.samples, &v.data); float64(len(v.cloud.paths)) < (1-mostFailed)*float64(v.samples.Paths()) {
		return nil, nil
	}
	dim := v.data.dim
	k = min(k, len(v.cloud.paths))
	losses := make([]float64, len(v.data.heldOut)/dim)
	for i, point := range v.cloud.search(v.data.heldOut, k, nil, v.Workers) {
		losses[i/k] += float64(dim) * v.cloud.logDistance(v.data.heldOut[i/k*dim:], point) / float64(k)
	}
	return losses, nil
}

// judge looks at the averaged parameters. A later state has had more training
// and less noise, so it is preferred unless it is clearly worse than the lowest.
func (v *validator) judge(ctx context.Context, u *trial) error {
	patience := int(scaling.Knob("PAT", 6))
	now, best := &v.state.Now, &u.best
	losses, err := v.losses(ctx, now.average)
	if losses == nil {
		return err
	}
	u.record.HeldOut = stat.Mean(losses, nil)
	excess, spread := math.Inf(-1), 0.0
	if best.lowest != nil {
		differences := slices.Clone(losses)
		for i, lowest := range best.lowest {
			differences[i] -= lowest
		}
		excess, spread = stat.MeanStdDev(differences, nil)
	}
	if excess < 0 {
		best.lowest = losses
	}
	if excess <= scaling.Knob("TOL", 1)*spread/math.Sqrt(float64(len(losses))) {
		best.Update, best.values, best.Worse = now.Update, slices.Clone(now.average), 0
	} else {
		best.Worse++
	}
	u.stop = best.Worse >= patience && now.Update < v.Updates
	return nil
}

package train

import (
	"context"

	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/stats/metrics"
	"github.com/dksde/dksde/internal/warning"
)

const lossNeighbors = 16

// validator measures the loss on held-out rows. It uses the same random numbers
// every time, so that two states can be compared row by row.
type validator struct {
	*endPoints
	run     *engine.Run
	samples *engine.Ensemble
	cloud   cloud
}

func (e *endPoints) newValidator(s engine.Setup, paths int) (*validator, error) {
	run, err := s.NewRun(engine.StateOnly)
	if err != nil {
		return nil, err
	}
	run.Key = e.key.With(heldOutLabel)
	return &validator{endPoints: e, run: run, samples: run.NewEnsemble(paths)}, nil
}

// sample fills the cloud from the given parameters, and reports whether nearly all paths survived.
func (v *validator) sample(ctx context.Context, values []float64) (bool, error) {
	v.run.From = v.from
	if err := v.agree(v.run.Set(values, 0)); err != nil {
		return false, err
	}
	if err := v.run.Simulate(ctx, v.samples); err != nil {
		return false, err
	}
	v.cloud.build(v.samples, &v.data, v.setup.Workers)
	return float64(len(v.cloud.paths)) >= (1-mostFailed)*float64(v.samples.Paths()), nil
}

// losses estimates −log h at each row, up to a constant, from the distances to its nearest samples.
func (v *validator) losses(rows []float64) []float64 {
	dim, k := v.data.dim, min(lossNeighbors, len(v.cloud.paths))
	losses := make([]float64, len(rows)/dim)
	for i, point := range v.cloud.search(rows, k, nil, v.Workers) {
		losses[i/k] += float64(dim) * v.cloud.logDistance(rows[i/k*dim:], point) / float64(k)
	}
	return losses
}

func (v *validator) score(ctx context.Context, values []float64) (*score, error) {
	if sound, err := v.sample(ctx, values); !sound {
		return nil, err
	}
	training := v.data.training()[:min(len(v.data.training()), mostHeldOut*v.data.dim)]
	return &score{v.losses(v.data.heldOut()), stat.Mean(v.losses(training), nil)}, nil
}

// pointsOfRows returns the points of the rows that the samples give. An end state only comes
// near its blocks' levels, which would tell it from the data though no sample shows that.
func (v *validator) pointsOfRows() (points []float64) {
	m := v.data.scaling
	if len(m.Blocks()) == 0 {
		return v.cloud.points
	}
	row, state, rng := make([]float64, len(m.Columns)), make([]float64, m.Dim()), v.key.With(spreadLabel).With(1).Rand()
	for _, path := range v.cloud.paths {
		m.Decode(v.samples.State(path), row)
		if m.Encode(row, state, rng); engine.Finite(state) {
			points = v.data.project(points, state)
		}
	}
	return points
}

// checkFit warns, with the likeliest reason, if samples are easily told from the rows.
func (v *validator) checkFit(ctx context.Context, values []float64) error {
	const poor = 0.6 // an accuracy, less two standard errors
	if sound, err := v.sample(ctx, values); !sound {
		return err
	}
	rows := v.data.points[:min(len(v.data.points), mostHeldOut*v.data.dim)]
	a, tooFewRows := metrics.TwoSampleAccuracy(rows, v.pointsOfRows(), v.data.dim, v.Workers)
	if tooFewRows != nil || a.Value-2*a.SE < poor {
		return nil //nolint:nilerr // without a score there is nothing to warn of
	}
	reason := warning.Undertrained
	switch {
	case a.Repeated > 2*(a.Value-poor):
		reason = warning.ExactRepeats
	case v.model.Bridge != nil:
		reason = warning.FewBridges
	case v.damping.Alpha*v.setup.Grid.Dt > engine.SharpShare:
		reason = warning.TooSharp
	case v.data.dim > 16:
		reason = warning.ManyColumns
	}
	v.warn(warning.PoorFit{Accuracy: a.Value, Reason: reason})
	return nil
}

package train

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/engine/bridges"
	"github.com/dksde/dksde/internal/model/bridge"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
)

// marginals is the objective that ends a run with bridges: that the chain which is really sampled
// gives each column its distribution. It trains the tilt alone. Its gradient is scaled by the
// inverse of the curvature, so that a step of size 1 goes nearly all the way.
type marginals struct {
	*endPoints // for the held-out rows
	program    *bridges.Marginals
	values     []float64
}

func (m *marginals) saved() (checkedState, []array) { return &stateless{}, nil }

func (m *marginals) accept() {}

func (m *marginals) begin(context.Context, bool) (err error) {
	const mostSamples = 4096 // their score takes every pair
	m.program, err = bridges.NewMarginals(&m.model, bridge.Shares(m.model.Scaling, m.plan.rows), m.setup)
	if err == nil && m.data.held > 0 {
		m.validator, err = m.newValidator(m.setup, min(4*m.Paths, mostSamples))
	}
	return m.ranks.Agree(err)
}

func (m *marginals) try(_ context.Context, values []float64, key random.Key, record *Record) error {
	m.values, m.updateKey = values, key
	record.Distance, record.Alpha, record.NuRMS = math.NaN(), math.NaN(), math.NaN()
	return nil
}

func (m *marginals) gradient(ctx context.Context, _ *Record) ([]float64, error) {
	paths := m.plan.marginalPaths
	if m.state.Now.Update < m.rules.updates-1 { // only the last update's noise stays
		paths /= 4
	}
	step, err := m.program.Correction(ctx, m.values, paths, m.updateKey)
	if err != nil {
		return nil, m.agree(err)
	}
	gradient := make([]float64, len(m.values))
	floats.ScaleTo(gradient[bridge.Tilt(&m.model).Offset:], -1, step)
	return gradient, nil
}

// score gives each held-out row's energy score: its mean distance to the samples, less half of theirs to each other.
// Distances to the nearest samples would not do, since they prefer a chain that crowds its commonest rows.
func (m *marginals) score(ctx context.Context, values []float64) (*score, error) {
	if sound, err := m.validator.sample(ctx, values); !sound {
		return nil, err
	}
	dim, samples := m.data.dim, m.validator.cloud.points
	squares := basic.Map(slices.Collect(slices.Chunk(samples, dim)), func(x []float64) float64 { return floats.Dot(x, x) })
	meanDistances := func(points []float64) ([]float64, error) {
		means := make([]float64, len(points)/dim)
		return means, parallel.Each(ctx, m.setup.Workers, len(means), func(_, i int) error {
			y := points[i*dim:][:dim]
			own, sum := floats.Dot(y, y), 0.0
			for j, square := range squares {
				sum += math.Sqrt(max(0, own+square-2*floats.Dot(y, samples[j*dim:][:dim])))
			}
			means[i] = sum / float64(len(squares))
			return nil
		})
	}
	scores, err := meanDistances(m.data.heldOut())
	among, amongErr := meanDistances(samples)
	floats.AddConst(-stat.Mean(among, nil)/2, scores)
	if err := m.ranks.Agree(cmp.Or(err, amongErr)); err != nil {
		return nil, err
	}
	return &score{heldOut: scores}, nil
}

func (m *marginals) finish(ctx context.Context, values []float64, _ *Result) error {
	if m.validator == nil {
		return nil
	}
	return m.validator.checkFit(ctx, values)
}

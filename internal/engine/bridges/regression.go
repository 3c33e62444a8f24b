package bridges

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/compiler/plan"
	"github.com/dksde/dksde/internal/model/scaling"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
)

// Regression finds the gradient of the bridges' loss on batches of rows. It has a tile for
// each job, in which the job's part of the gradient stays until all parts are added up.
type Regression struct {
	run
	rows  *scaling.Prepared
	ranks parallel.Ranks
	total []float64 // the gradient, then the loss
}

const tilesInJob, mostJobs = 4, 16

// NewRegression compiles the loss of d, which must have a Bridge.
func NewRegression(d *sde.Definition, rows *scaling.Prepared, precision kernel.Precision, workers int, ranks parallel.Ranks) (*Regression, error) {
	r, err := newRun(d, precision, mostJobs, "gradient", func(b *builder) {
		loss := b.Loss(b.variables[state], b.signedNoise(), b.variables[clock], b.variables[marks])
		b.set(mainPhase, result, loss)
		main := &b.spec.Phases[mainPhase]
		for _, gradient := range b.VJP([]*ir.Node{loss}, []*ir.Node{b.Scalar(1)}, b.Params) {
			total := b.Varying(gradient.Size)
			b.spec.Totals, main.Add = append(b.spec.Totals, total), append(main.Add, plan.Assignment{Target: total, Value: gradient})
		}
	})
	r.workers = workers
	return &Regression{run: r, rows: rows, ranks: ranks, total: make([]float64, len(d.Values)+1)}, err
}

// MultiplyAdds counts those that the matrix products make for one row of a batch, with its two bridges.
func (r *Regression) MultiplyAdds() int { return 2 * r.kernel.MultiplyAdds(mainPhase) }

// Gradient returns the mean loss of two bridges to each of the rows, and its gradient,
// which is valid until the next call. The rows are repeated up to a whole number of tiles.
func (r *Regression) Gradient(ctx context.Context, values []float64, rows []int, key random.Key) (loss float64, gradient []float64, err error) {
	r.setValues(values)
	tiles := parallel.Chunks(len(rows), r.lanes)
	jobs := min(tiles, max(2, min(tiles/tilesInJob, mostJobs)))
	first, end := r.ranks.Share(jobs)
	count, losses, used := tiles*r.lanes, make([]float64, end-first), make([]*kernel.Tile, end-first)
	err = parallel.Each(ctx, r.workers, end-first, func(_, i int) error {
		t := r.tile(i)
		used[i] = t.Tile
		loss := 0.0
		for tile := (first + i) * tiles / jobs; tile < (first+i+1)*tiles/jobs; tile++ {
			key := key.With(uint64(tile))
			rng := key.Rand()
			r.rows.Fetch(r.lanes, func(lane int) int { return rows[(lane*tiles+tile)%len(rows)] })
			for lane := range r.lanes {
				slot := lane*tiles + tile
				r.rows.Encode(rows[slot%len(rows)], t.state, rng)
				t.aim(lane, (float64(slot)+rng.Float64())/float64(count), key.With(uint64(lane)))
				t.drawMarks(rng)
				t.Write(r.slots[marks], lane, t.marks)
			}
			t.runPair(func(_ int, half float64) { loss += half })
		}
		losses[i] = loss
		return nil
	})
	used = slices.DeleteFunc(used, func(t *kernel.Tile) bool { return t == nil }) // after a cancellation
	r.total[len(values)] = floats.Sum(losses)
	_ = parallel.Each(context.WithoutCancel(ctx), r.workers, len(r.totals), func(_, i int) error { // no job fails
		sums := r.total[r.model.Params[i].Offset:][:r.totals[i].Size]
		clear(sums)
		kernel.Drain(used, r.totals[i], sums)
		return nil
	})
	if err := r.ranks.Sum(err, r.total); err != nil {
		return 0, nil, err
	}
	// Rounding hides the rare last bit that depends on how the ranks split the sum.
	parallel.Ranges(r.workers, len(r.total), func(from, to int) {
		part, scale := r.total[from:to], 0.5/float64(count)
		for i, v := range part {
			part[i] = float64(float32(v)) * scale
		}
	})
	return 2 * r.total[len(values)], r.total[:len(values)], nil
}

// drawMarks chooses what the network is told of t.state. Mostly that is nothing.
// The rest teaches it conditions: a few cells given, a few cells missing, or anything between.
func (t *tile) drawMarks(rng *rand.Rand) {
	const givenShare = 0.25
	m := t.run.model.Scaling
	if clear(t.marks); rng.Float64() >= givenShare {
		return
	}
	parts := m.Continuous() + len(m.Blocks())
	share, chosen := rng.Float64(), rng.IntN(parts)
	few := rng.IntN(3)
	switch few {
	case 0:
		share *= min(0.5, 1.5/float64(parts))
	case 1:
		share = 1 - share*min(0.5, 1.5/float64(parts))
	}
	for part := range parts {
		given := rng.Float64() < share
		if part == chosen {
			given = few == 0
		}
		switch {
		case !given:
		case part < m.Continuous():
			t.marks[part] = 1
		default:
			block := m.Blocks()[part-m.Continuous()]
			level := block.Level(t.state)
			low, high := level, level+1
			if rng.IntN(4) == 0 { // a range of levels, between cuts that do not depend on the row
				low, high = 0, block.Size
				for range 2 {
					if cut := rng.IntN(block.Size); cut <= level {
						low = max(low, cut)
					} else {
						high = min(high, cut)
					}
				}
			}
			for i := range block.Size {
				if i < low || i >= high {
					t.marks[block.First+i] = 1
				}
			}
		}
	}
}

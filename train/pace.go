package train

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/parallel"
)

// pace frees Adam's default steps from the units and first values of the parameters outside networks.
//
// An element's natural unit is the inverse of the RMS of its T: so much of a change tells the paths from what they were.
// Its step is a share of its size, so that it can grow or shrink by any factor, but at most that share of a few
// units for each spread of the gap between paths and data. Its gradient is put in such units too, or
// Adam's memory of large gradients would stall it as the paths spread.
func (e *endPoints) pace(ctx context.Context, gradient []float64, gap float64) (err error) {
	const measureEvery, fewUnits, leastOfFirst = 8, 4, 0.25
	if !e.paces() {
		return nil
	}
	now, indices := &e.state.Now, e.ownIndices()
	if len(indices) == 0 {
		return nil
	}
	if now.Update%measureEvery == 0 || len(e.tried.Effects) != len(indices) {
		e.tried.Effects, err = e.measureEffects(ctx, now.values)
		if err = e.agree(err); err != nil {
			return err
		}
	}
	share, spreads := min(max(30/float64(e.rules.updates), 0.01), 0.075), max(1, gap)
	for j, i := range indices {
		unit := 1 / e.tried.Effects[j]
		// A size lets an element pass through zero. It stops at 1, since one with no effect has an infinite unit.
		size := max(math.Abs(now.values[i]), leastOfFirst*math.Abs(e.model.Values[i]), min(1, unit))
		e.rates[i] = share * min(size, fewUnits*unit*spreads)
		gradient[i] *= min(size, fewUnits*unit)
	}
	return nil
}

// paces reports whether the size of the steps is left to the trainer.
func (t *trainer) paces() bool {
	return t.LearningRate == 0 && t.Optimizer == Adam && !t.model.Standardize && !t.state.FixedRates
}

// ownIndices returns those of the model's values that are outside networks.
func (t *trainer) ownIndices() (indices []int) {
	for _, param := range t.model.Params {
		for i := 0; i < param.Size && !param.InNetwork(); i++ {
			indices = append(indices, param.Offset+i)
		}
	}
	return indices
}

// measureEffects returns the RMS of each element's T over a few paths, which every rank runs.
func (e *endPoints) measureEffects(ctx context.Context, values []float64) (effects []float64, err error) {
	const paths = 64
	if e.gauge == nil {
		s := e.replay.Setup
		s.SkipNetworks, s.Energy = true, false
		if e.gauge, err = s.NewRun(engine.Response); err != nil {
			return nil, err
		}
	}
	run := e.gauge
	run.Key, run.From = e.updateKey.With(informationLabel), e.from
	if err := e.tried.set(run, values); err != nil {
		return nil, err
	}
	size := run.Program.ResponseSize
	responses, watch := make([]float64, paths*size), engine.Watch{Steps: []int{e.stops[len(e.stops)-1].Step}}
	err = parallel.Each(ctx, run.Workers, paths/run.Lanes(), func(worker, i int) error {
		first := i * run.Lanes()
		return run.Tile(worker).Watch(ctx, watch, first, first+run.Lanes(), func(_, lane int, _, response []float64) {
			copy(responses[(first+lane)*size:], response)
		})
	})
	effects = make([]float64, size)
	for i, v := range responses {
		effects[i%size] = math.Hypot(effects[i%size], v/math.Sqrt(paths))
	}
	return effects, err
}

// gap returns how far the data's mean lies from the cloud's, in the cloud's spreads, in the coordinate where that is furthest.
func (c *cloud) gap(data *dataset) (gap float64) {
	const enough = 256
	column := func(points []float64, j int) (values []float64) {
		for i := j; i < len(points); i += c.dim * parallel.Chunks(len(points), enough*c.dim) {
			values = append(values, points[i])
		}
		return values
	}
	for j := range c.dim {
		mean, spread := stat.MeanStdDev(column(c.points, j), nil)
		if distance := math.Abs(stat.Mean(column(data.points, j), nil)-mean) / spread; distance > gap {
			gap = distance
		}
	}
	return gap
}

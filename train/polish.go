package train

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/stats/fisher"
)

// polish moves s.values by Fisher scoring, and returns the estimate where they end. Adam scales each element alone, so
// it stalls on a ridge along which several trade off, as they do when a coordinate is hidden. The model must have no network.
//
// A step along a curved ridge leaves it, and the next comes back. So every step is taken, and the best place is kept.
func (s *survey) polish(ctx context.Context, first *fisher.Estimate) (*fisher.Estimate, error) {
	const mostSteps, negligible = 10, 0.1
	e, best, kept := first, first, *s
	for step := 0; step < mostSteps && e.Shortfall() > negligible; step++ {
		s.values = floats.AddScaledTo(make([]float64, len(s.values)), s.values, trustedShare(e, s.values), e.Step)
		s.restoreSigns()
		var err error
		if e, err = s.measure(ctx); leftTheModel(err) {
			break
		} else if err != nil {
			return nil, err
		}
		// A shortfall also vanishes where the data inform nothing.
		if e.Shortfall() < best.Shortfall() && 2*identified(e) > identified(first) {
			best, kept = e, *s
		}
	}
	*s = kept
	s.settled = best.Shortfall() <= negligible && identified(best) > 0
	return best, nil
}

// trustedShare returns how much of a step changes no value by more than a share of itself, or else by its standard error.
func trustedShare(e *fisher.Estimate, values []float64) float64 {
	const mostOfItself = 0.3
	share := 1.0
	for j, step := range e.Step {
		if limit := max(mostOfItself*math.Abs(values[j]), math.Sqrt(e.Sampling.At(j, j))); math.Abs(step) > limit {
			share = min(share, limit/math.Abs(step))
		}
	}
	return share
}

// leftTheModel reports whether an error only says that the model does not work at the values tried.
func leftTheModel(err error) bool {
	_, pathFailed := errors.AsType[*engine.PathError](err)
	_, noEstimate := errors.AsType[noErrorBars](err)
	return pathFailed || noEstimate
}

func identified(e *fisher.Estimate) (count int) {
	for _, is := range e.Identified {
		if is {
			count++
		}
	}
	return count
}

// restoreSigns gives a value that has crossed zero its first sign, if that at most changes the sign of a scalar or diagonal noise.
func (s *survey) restoreSigns() {
	const states = 16
	if s.model.Noise() == sde.MatrixNoise {
		return
	}
	start, dynamics := ir.NewEvaluator(s.model.Start), ir.NewEvaluator(s.model.Dynamics)
	describe := func(values []float64) (all []float64) {
		all = slices.Concat(start.Eval(s.model.Split(values)...)...)
		for _, stop := range s.stops {
			for path := range min(states, stop.Ends.Paths()) {
				if !stop.Ends.Failed(path) {
					inputs := [][]float64{stop.Ends.State(path), {s.replay.Grid.Time(stop.Step)}}
					outputs := dynamics.Eval(append(inputs, s.model.Split(values)...)...)
					all = append(append(all, outputs[0]...), basic.Map(outputs[1], math.Abs)...)
				}
			}
		}
		return all
	}
	for j, first := range s.model.Values {
		if first*s.values[j] < 0 {
			flipped := slices.Clone(s.values)
			if flipped[j] *= -1; slices.Equal(describe(flipped), describe(s.values)) {
				s.values = flipped
			}
		}
	}
}

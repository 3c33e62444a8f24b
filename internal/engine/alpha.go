package engine

import (
	"context"
	"fmt"
	"math"

	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
)

// The rates that a Pilot tries are LargestRate/dt times a power of rateFactor.
const (
	LargestRate = 0.9
	rateFactor  = 0.8
	rateCount   = 45
)

// Pilot chooses α from short runs of a few paths.
type Pilot struct {
	Run   *Run
	Paths int
}

// NewPilot returns a pilot for s's model. Every rank runs it in full.
func (s Setup) NewPilot(key random.Key) (*Pilot, error) {
	const budget, mostPaths, mostSteps = 1 << 17, 256, 1 << 13 // the budget is in path-steps
	s.Ranks, s.Alpha, s.Method = parallel.Ranks{}, nil, DK
	if s.Map {
		s.Method = Exact
	}
	if Autonomous(s.Equations) {
		s.Grid.Steps = min(s.Grid.Steps, mostSteps)
	}
	run, err := s.NewRun(Covector)
	if err != nil {
		return nil, err
	}
	run.Key = key
	return &Pilot{run, min(mostPaths, max(32, budget/s.Grid.Steps))}, nil
}

// size returns the RMS of ν over paths and time. Paths that fail are left to the main run to report.
func (p *Pilot) size(ctx context.Context, values []float64, alpha float64) (float64, error) {
	const looks = 16
	r := p.Run
	if err := r.Set(values, alpha); err != nil {
		return 0, err
	}
	var squares, count float64
	err := parallel.Ordered(ctx, r.Workers, parallel.Chunks(p.Paths, r.Lanes()), func(worker, i int, part *[2]float64) error {
		t := r.Tile(worker)
		t.Begin(i*r.Lanes(), p.Paths)
		*part = [2]float64{}
		for look := 1; look <= looks; look++ {
			if err := t.Advance(ctx, look*r.Grid.Steps/looks-t.step); err != nil {
				return err
			}
			for lane := range t.Paths {
				if t.Healthy(lane, true) {
					*part = [2]float64{part[0] + meanSquare(t.Covector(lane)), part[1] + 1}
				}
			}
		}
		return nil
	}, func(_ int, part *[2]float64) error {
		squares, count = squares+part[0], count+part[1]
		return nil
	})
	if math.IsNaN(squares) {
		return math.Inf(1), err
	}
	return math.Sqrt(squares / max(count, 1)), err
}

// Choose returns the α that keeps ν smallest, searching from guess, or from the
// largest rate if guess is 0. It errs on the large side, which costs a little
// noise, whereas the small side costs rare explosions that a pilot misses.
func (p *Pilot) Choose(ctx context.Context, values []float64, guess float64) (float64, error) {
	const tolerance = 1.03
	top := LargestRate / p.Run.Grid.Dt
	rate := func(k int) float64 { return top * math.Pow(rateFactor, float64(k)) }
	sizes := map[int]float64{}
	var failure error
	size := func(k int) float64 {
		if k < 0 || k >= rateCount || failure != nil {
			return math.Inf(1)
		}
		if _, ok := sizes[k]; !ok {
			sizes[k], failure = p.size(ctx, values, rate(k))
		}
		return sizes[k]
	}

	k, strides := 0, []int{4, 2, 1}
	if guess > 0 {
		k, strides = min(max(0, int(math.Round(math.Log(guess/top)/math.Log(rateFactor)))), rateCount-1), []int{1}
	}
	for k > 0 && math.IsInf(size(k), 1) {
		k--
	}
	for _, stride := range strides {
		for _, move := range []int{-stride, stride} {
			for size(k+move) < size(k) {
				k += move
			}
		}
	}
	for best := size(k); k > 0 && size(k-1) < tolerance*best; {
		k--
	}
	return rate(k), failure
}

// CheckAlpha refuses a constant α that the time step cannot carry.
func (s Setup) CheckAlpha(alpha float64) error {
	a := alpha * s.Grid.Dt
	switch {
	case !(alpha > 0):
		return fmt.Errorf("alpha is %g: it must be positive, or automatic", alpha)
	case s.Map && a > 1:
		return fmt.Errorf("alpha is %g: for a map it is a weight of at most 1", alpha)
	case a > 1 || a == 1 && s.Method == DK:
		return fmt.Errorf("alpha %g times dt %g must stay below 1: lower one of them, or use alpha auto", alpha, s.Grid.Dt)
	}
	return nil
}

// AlphaAdvice says what to change after ν grew too large with the given α.
func (s Setup) AlphaAdvice(ctx context.Context, values []float64, alpha float64) string {
	better := 0.0
	if pilot, err := s.NewPilot(random.NewKey(0)); err == nil {
		better, _ = pilot.Choose(ctx, values, 0) // advice only: the caller has its own error to report
	}
	switch {
	case s.Alpha != nil:
		return fmt.Sprintf("alpha is too small somewhere: raise it (the best constant is about %.3g)", better)
	case better > 1.2*alpha && better*s.Grid.Dt < LargestRate*rateFactor:
		return fmt.Sprintf("alpha %.3g is too small: raise it to about %.3g, or use alpha auto", alpha, better)
	case alpha*s.Grid.Dt < 0.4:
		return fmt.Sprintf("alpha %.3g is too small: raise it, and lower dt if need be to keep alpha·dt below 1", alpha)
	}
	return "the model contracts faster than any alpha below 1/dt can damp: use a smaller dt with alpha auto"
}

package engine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dksde/dksde/internal/parallel"
)

// wildRatio is how many times larger than noise explains a path's ν may be before the path is left out of a gradient.
const wildRatio = 100

// Replayed is the outcome of a Replay.
type Replayed struct {
	Sum   []float64 // Σ w·T, by parameter element
	Paths int       // that had a weight
	Wild  int       // of those, left out because ν exploded
	// NuRMS is that of the others, and Excess the RMS of their ν over what noise explains.
	NuRMS, Excess float64
}

// Replay runs the paths that have a weight again, now with ν, and sums w·T. The
// run must carry a Gradient and have the Key, From and parameters that gave ends.
func (r *Run) Replay(ctx context.Context, weights []float64, ends *Ensemble) (Replayed, error) {
	var paths []int
	for path, w := range weights {
		if w != 0 {
			paths = append(paths, path)
		}
	}
	size := r.Program.sumsSize
	totals := make([]float64, size+len(health{}))
	first, end := r.Ranks.Share(parallel.Chunks(len(paths), r.Lanes()))
	err := parallel.Ordered(ctx, r.Workers, end-first, func(worker, i int, part *[]float64) error {
		t, from := r.Tile(worker), (first+i)*r.Lanes()
		t.Paths = append(t.Paths[:0], paths[from:min(from+r.Lanes(), len(paths))]...)
		h, err := t.replay(ctx, weights, ends)
		*part = append(append((*part)[:0], t.sums...), h[:]...)
		return err
	}, func(_ int, part *[]float64) error {
		for i, v := range *part {
			totals[i] += shorten(v)
		}
		return nil
	})
	if err := r.Ranks.Sum(err, totals); err != nil {
		return Replayed{}, err
	}
	for i, v := range totals {
		totals[i] = shorten(v)
	}

	inputs, sums := slices.Clone(r.inputs), totals
	for _, slot := range r.Program.sums {
		inputs, sums = append(inputs, sums[:slot.Size]), sums[slot.Size:]
	}
	h := health(totals[size:])
	tame := max(1, float64(len(paths))-h[wildPaths])
	return Replayed{
		Sum: slices.Concat(r.finish.Eval(inputs...)...), Paths: len(paths), Wild: int(h[wildPaths]),
		NuRMS: math.Sqrt(h[nuSquares] / tame), Excess: math.Sqrt(h[excessSquares] / tame),
	}, nil
}

// health holds sums over paths that travel with the totals.
type health [3]float64

const (
	wildPaths = iota
	nuSquares
	excessSquares
)

// shorten rounds to 28 bits, far below any sampling error. Sums of such numbers
// are nearly always exact, so they do not depend on how ranks split them.
// Training would magnify even a last-bit difference.
func shorten(v float64) float64 {
	const dropped = 25
	if !finite(v) {
		return v
	}
	return math.Float64frombits((math.Float64bits(v) + 1<<(dropped-1)) &^ (1<<dropped - 1))
}

// replay leaves the tile's weighted totals in t.sums. It runs again without the wild paths if there are any.
func (t *Tile) replay(ctx context.Context, weights []float64, ends *Ensemble) (h health, err error) {
	t.restart(weights)
	if err := t.Advance(ctx, t.run.Grid.Steps); err != nil {
		return h, err
	}
	tame := t.Paths[:0]
	for lane, path := range t.Paths {
		if !slices.Equal(t.State(lane), ends.State(path)) {
			return h, fmt.Errorf("internal error: the replay of path %d ended elsewhere; please report it", path)
		}
		if nu, explained := t.Size(lane); nu <= wildRatio*wildRatio*explained {
			tame, h[nuSquares], h[excessSquares] = append(tame, path), h[nuSquares]+nu, h[excessSquares]+nu/explained
		}
	}
	h[wildPaths], t.Paths = float64(len(t.Paths)-len(tame)), tame
	switch {
	case len(tame) == 0:
		clear(t.sums)
	case h[wildPaths] > 0:
		t.restart(weights)
		err = t.Advance(ctx, t.run.Grid.Steps)
	}
	return h, err
}

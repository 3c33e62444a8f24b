package engine

import (
	"context"
	"math/rand/v2"

	"github.com/dksde/dksde/internal/compiler/kernel"
)

// Labels of a path's further streams.
const (
	probeLabel = iota
	userLabel
)

// collectEvery is how many steps pass between checks for cancellation, and
// between moves of the kernels' running sums into float64.
const collectEvery = 64

// Tile advances a few paths together.
type Tile struct {
	run    *Run
	kernel *kernel.Tile
	slots  *[variableCount]kernel.Slot

	// Paths holds the path in each lane that is in use.
	Paths []int
	// Folds counts the steps of Exact at which |J| was not positive.
	Folds Folds

	step       int
	collected  bool      // whether the kernels' sums are zero
	segments   int       // of the gain, loaded so far
	sums       []float64 // Gradient: the totals; Response: T by element, then lane
	rngs       []*rand.Rand
	x, nu      []float64 // scratch for one lane
	b, score   []float64 // and for its own noise
	scratch    []float64
	states     []float64 // of all lanes, path by path
	inversion  *inversion
	oneElement [1]float64
}

// Tile returns the tile of a worker.
func (r *Run) Tile(worker int) *Tile {
	if r.tiles[worker] == nil {
		p := r.Program
		t := &Tile{run: r, kernel: p.kernel.NewTile(), slots: &p.slots, x: make([]float64, r.Dim()), nu: make([]float64, r.Dim())}
		t.sums, t.rngs = make([]float64, p.sumsSize), make([]*rand.Rand, r.Lanes())
		if r.Carry == Response {
			t.sums, t.scratch = make([]float64, p.sumsSize*r.Lanes()), make([]float64, p.sumsSize*r.Lanes())
		}
		t.b, t.score = make([]float64, p.slots[noiseScore].Size), make([]float64, p.slots[noiseScore].Size)
		if p.slots[jacobian].Size > 0 {
			t.inversion = newInversion(r.Dim())
		}
		r.tiles[worker] = t
	}
	return r.tiles[worker]
}

// Begin starts the paths from first up to end, or as many as fit.
func (t *Tile) Begin(first, end int) {
	t.Paths = t.Paths[:0]
	for path := first; path < min(end, first+t.run.Lanes()); path++ {
		t.Paths = append(t.Paths, path)
	}
	t.restart(nil)
}

// restart starts t.Paths. Spare lanes repeat the first path with weight zero.
func (t *Tile) restart(weights []float64) {
	r, k := t.run, t.kernel
	t.step, t.segments, t.Folds = 0, 0, Folds{}
	t.collect() // whatever an interrupted pass left
	clear(t.sums)
	for _, v := range []variable{lastSigma, noiseFaults, noiseLevel, drawn} {
		k.Fill(t.slots[v], 0)
	}
	own := r.From != nil || r.Start != nil || r.rows != nil
	for lane := range r.Lanes() {
		path, w := t.Paths[0], 0.0
		if lane < len(t.Paths) {
			if path, w = t.Paths[lane], 1; weights != nil {
				w = weights[path]
			}
		}
		key := r.Key.With(uint64(path))
		k.Seed(t.slots[noiseStream], lane, key.Stream())
		if r.Program.Probes {
			k.Seed(t.slots[probeStream], lane, key.With(probeLabel).Stream())
		}
		if r.Start != nil || r.OwnNoise || own && r.widening != nil {
			t.rngs[lane] = key.With(userLabel).Rand()
		}
		t.setScalar(weight, lane, w)
		if own {
			t.place(lane, path, w)
		} else if r.widening != nil {
			k.Write(t.slots[widening], lane, r.widening)
		}
	}
	if !own {
		k.Fill(t.slots[drawn], 1)
		k.Run(startPhase, r.shared)
	}
	t.collected = false
}

// Step returns the number of steps that the paths have taken.
func (t *Tile) Step() int { return t.step }

// Advance takes a number of steps. With the model's own noise it allocates nothing.
func (t *Tile) Advance(ctx context.Context, steps int) error {
	for taken := 0; taken < steps; {
		t.drawNoise()
		t.takeStep()
		taken++
		taken += t.repeatStep(min(steps-taken, (collectEvery-taken%collectEvery)%collectEvery))
		if taken%collectEvery != 0 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if t.run.Precision == kernel.Float32 {
			t.collect()
		}
	}
	t.collect()
	return nil
}

// repeatStep takes as many further steps as need nothing from the host, up to a limit, in one call. It returns their number.
func (t *Tile) repeatStep(limit int) int {
	const mostCost = 1 << 16 // of a call, during which the goroutine cannot be preempted
	r := t.run
	if !r.Program.drawsInStep || r.Program.usesTime || r.uneven {
		return 0
	}
	steps := min(limit, mostCost/max(1, r.Program.Cost))
	if r.Gain != nil && t.segments < len(r.Gain.Segments) {
		steps = max(0, min(steps, r.Gain.Segments[t.segments].Step-t.step))
	}
	t.kernel.Repeat(stepPhase, steps, r.shared)
	t.step += steps
	return steps
}

func (t *Tile) drawNoise() {
	if t.run.Program.drawsInStep {
		return
	}
	t.kernel.Run(drawPhase, t.run.shared)
	if t.run.OwnNoise {
		for lane, rng := range t.rngs {
			t.run.Noise(rng, t.b, t.score)
			t.kernel.Write(t.slots[noise], lane, t.b)
			t.kernel.Write(t.slots[noiseScore], lane, t.score)
		}
	}
}

func (t *Tile) takeStep() {
	if t.run.Program.usesTime {
		t.kernel.Fill(t.slots[clock], t.run.Grid.Time(t.step))
	}
	if t.run.uneven {
		t.kernel.Fill(t.slots[stepLength], t.run.Grid.StepLength(t.step))
	}
	t.followGain()
	phase := stepPhase
	if t.step == 0 && t.run.opensByKernel() {
		phase = openingPhase
	} else if t.inversion != nil {
		t.kernel.Run(jacobianPhase, t.run.shared)
		t.invertJacobians()
	}
	t.kernel.Run(phase, t.run.shared)
	t.step, t.collected = t.step+1, false
}

// collect moves the kernels' running sums into t.sums.
func (t *Tile) collect() {
	if t.collected {
		return
	}
	t.collected = true
	sums := t.sums
	for _, slot := range t.run.Program.sums {
		if t.run.Carry == Gradient {
			t.kernel.Drain(slot, sums)
			sums = sums[slot.Size:]
			continue
		}
		part := t.scratch[:slot.Size*t.run.Lanes()]
		t.kernel.ReadAll(slot, part)
		t.kernel.Fill(slot, 0)
		for i, v := range part {
			sums[i] += v
		}
		sums = sums[len(part):]
	}
}

func (t *Tile) setScalar(v variable, lane int, value float64) {
	t.oneElement[0] = value
	t.kernel.Write(t.slots[v], lane, t.oneElement[:])
}

func (t *Tile) scalar(v variable, lane int) float64 {
	t.kernel.Read(t.slots[v], lane, t.oneElement[:])
	return t.oneElement[0]
}

// State returns a lane's x. It is valid until the tile is next used.
func (t *Tile) State(lane int) []float64 {
	t.kernel.Read(t.slots[state], lane, t.x)
	return t.x
}

// Covector returns a lane's ν. It is valid until the tile is next used.
func (t *Tile) Covector(lane int) []float64 {
	t.kernel.Read(t.slots[covector], lane, t.nu)
	if t.run.Carry == Gradient {
		w := t.scalar(weight, lane)
		for i := range t.nu {
			t.nu[i] /= w
		}
	}
	return t.nu
}

// TakeResponse copies what a lane's T has gained since it was last taken.
func (t *Tile) TakeResponse(lane int, into []float64) {
	lanes := t.run.Lanes()
	for i := range into {
		into[i], t.sums[i*lanes+lane] = t.sums[i*lanes+lane], 0
	}
}

// Size returns the mean square of a lane's ν, and the mean square that the start and the noise alone would explain, or that the pilot saw.
func (t *Tile) Size(lane int) (nu, explained float64) {
	if g := t.run.Gain; g != nil {
		return meanSquare(t.Covector(lane)), g.Segments[max(t.segments, 1)-1].Level
	}
	return meanSquare(t.Covector(lane)), t.scalar(noiseLevel, lane)
}

// Healthy reports whether a lane's state is finite and, if asked, whether the estimator could always divide by Σ.
func (t *Tile) Healthy(lane int, divisible bool) bool {
	return Finite(t.State(lane)) && (!divisible || t.divided(lane))
}

func (t *Tile) divided(lane int) bool {
	return t.slots[noiseFaults].Size == 0 || t.scalar(noiseFaults, lane) == 0
}

func meanSquare(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v * v
	}
	return sum / float64(len(values))
}

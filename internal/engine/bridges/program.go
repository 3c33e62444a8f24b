// Package bridges runs the formulas of package bridge on tiles: the regression
// and its gradient, the bound on the likelihood, and paths under conditions.
package bridges

import (
	"fmt"
	"sync"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/compiler/plan"
	"github.com/dksde/dksde/internal/model/bridge"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/random"
)

// The phases of a program.
const (
	drawPhase = iota
	mainPhase
	startPhase // of conditional paths
	phaseCount
)

// variable names one of a lane's arrays.
type variable int

const (
	state variable = iota // a data state y, or a path's x
	noise
	stream
	clock // u
	sign  // of the noise
	marks
	scores
	result
	variableCount
)

// program is one of a model's compiled passes.
type program struct {
	kernel *kernel.Program
	slots  [variableCount]kernel.Slot
	totals []kernel.Slot // the gradient, by parameter
	lanes  int
}

// builder writes a program.
type builder struct {
	*bridge.Formulas
	spec      plan.Spec
	variables [variableCount]*ir.Node
}

func (b *builder) set(phase int, v variable, value *ir.Node) {
	p := &b.spec.Phases[phase]
	p.Set = append(p.Set, plan.Assignment{Target: b.variables[v], Value: value})
}

// signedNoise returns z or −z. Each bridge is used with both, since their errors largely cancel.
func (b *builder) signedNoise() *ir.Node { return b.Mul(b.variables[sign], b.variables[noise]) }

type cacheKey struct {
	pass      string
	precision kernel.Precision
	backend   kernel.Backend
}

// compile returns the program that write describes, from the model's cache if it is there.
func compile(d *sde.Definition, precision kernel.Precision, pass string, write func(*builder)) (*program, error) {
	backend, err := kernel.Default()
	if err != nil {
		return nil, err
	}
	cached, _ := d.Programs.LoadOrStore(cacheKey{pass, precision, backend}, sync.OnceValues(func() (*program, error) {
		var b *builder
		p := &program{lanes: precision.Lanes()}
		err := ir.Catch(func() { b = newBuilder(d); write(b) })
		if err == nil {
			p.kernel, err = kernel.Compile(b.spec, precision, backend)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot compile the network's %s: %w; use a smaller network", pass, err)
		}
		for v, n := range b.variables {
			p.slots[v] = p.kernel.Slot(n)
		}
		for _, n := range b.spec.Totals {
			p.totals = append(p.totals, p.kernel.Slot(n))
		}
		return p, nil
	}))
	return cached.(func() (*program, error))()
}

func newBuilder(d *sde.Definition) *builder {
	b := &builder{Formulas: bridge.NewFormulas(ir.NewBuilder(), d)}
	for v, size := range [variableCount]int{state: d.Dim, noise: d.Dim, stream: random.StateWords, clock: 1, sign: 1, marks: d.Dim, scores: d.Dim, result: 1} {
		b.variables[v] = b.Varying(size)
	}
	b.spec = plan.Spec{Builder: b.Builder, State: b.variables[:], Shared: b.Params, Phases: make([]plan.Phase, phaseCount)}
	b.spec.Phases[drawPhase].Draws = []plan.Draw{{Target: b.variables[noise], Stream: b.variables[stream]}}
	return b
}

// run is a program with values for its parameters, and a tile for each worker. It serves one pass at a time.
type run struct {
	*program
	model   *sde.Definition
	shared  *kernel.Shared
	tiles   []*tile
	workers int
}

func newRun(d *sde.Definition, precision kernel.Precision, workers int, pass string, write func(*builder)) (run, error) {
	p, err := compile(d, precision, pass, write)
	if err != nil {
		return run{}, err
	}
	return run{p, d, p.kernel.NewShared(), make([]*tile, workers), workers}, nil
}

func (r *run) setValues(values []float64) { r.shared.SetWith(r.workers, r.model.Split(values)...) }

// tile is a worker's workspace.
type tile struct {
	*kernel.Tile
	run                  *run
	state, marks, scores []float64 // of one lane
	results              []float64 // of all lanes
	one                  [1]float64
}

func (r *run) tile(worker int) *tile {
	if dim := r.model.Dim; r.tiles[worker] == nil {
		r.tiles[worker] = &tile{
			Tile: r.kernel.NewTile(), run: r, results: make([]float64, r.lanes),
			state: make([]float64, dim), marks: make([]float64, dim), scores: make([]float64, dim),
		}
	}
	return r.tiles[worker]
}

// aim makes a lane the bridge to t.state at u, with the noise that key names.
func (t *tile) aim(lane int, u float64, key random.Key) {
	t.one[0] = u
	t.Write(t.run.slots[state], lane, t.state)
	t.Write(t.run.slots[clock], lane, t.one[:])
	t.Seed(t.run.slots[stream], lane, key.Stream())
}

// runPair draws the noise and runs the main phase with both its signs. It passes on each lane's results, halved.
func (t *tile) runPair(add func(lane int, half float64)) {
	t.Run(drawPhase, t.run.shared)
	for _, s := range [...]float64{1, -1} {
		t.Fill(t.run.slots[sign], s)
		t.Run(mainPhase, t.run.shared)
		t.ReadAll(t.run.slots[result], t.results)
		for lane, v := range t.results {
			add(lane, v/2)
		}
	}
}

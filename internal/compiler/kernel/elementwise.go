package kernel

import (
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/plan"
)

// Elementwise updates long float64 arrays with a formula that acts on each element alone. It is safe for concurrent use.
type Elementwise struct {
	program         *Program
	arrays, results []Slot
	workspaces      sync.Pool
}

// NewElementwise compiles a formula of so many arrays and scalars for the default back end.
func NewElementwise(arrays, scalars int, formula func(b *ir.Builder, arrays, scalars []*ir.Node) []*ir.Node) (*Elementwise, error) {
	const rows = 32 // of each array at a time
	backend, err := Default()
	if err != nil {
		return nil, err
	}
	b := ir.NewBuilder()
	spec := plan.Spec{Builder: b, Shared: []*ir.Node{b.Shared(scalars)}, Phases: make([]plan.Phase, 1)}
	for range arrays {
		spec.State = append(spec.State, b.Varying(rows))
	}
	var each []*ir.Node
	for i := range scalars {
		each = append(each, b.Slice(spec.Shared[0], i, i+1))
	}
	for _, value := range formula(b, slices.Clone(spec.State), each) {
		spec.State = append(spec.State, b.Varying(rows))
		spec.Phases[0].Set = append(spec.Phases[0].Set, plan.Assignment{Target: spec.State[len(spec.State)-1], Value: value})
	}
	spec.Movable = spec.State
	program, err := Compile(spec, Float64, backend)
	if err != nil {
		return nil, err
	}
	e := &Elementwise{program: program}
	e.workspaces.New = func() any { return &batchWorkspace{program.NewTile(), program.NewShared()} }
	slots := basic.Map(spec.State, program.Slot)
	e.arrays, e.results = slots[:arrays], slots[arrays:]
	return e, nil
}

// Apply computes the elements of the results from first up to end. The results must not overlap the arrays.
func (e *Elementwise) Apply(first, end int, results, arrays [][]float64, scalars []float64) {
	w := e.workspaces.Get().(*batchWorkspace)
	defer e.workspaces.Put(w)
	w.shared.Set(scalars)
	t, slots, all := w.tile, slices.Concat(e.arrays, e.results), slices.Concat(arrays, results)
	size, home := slots[0].Size*t.lanes, func(i int) []float64 { return t.memory.doubles[slots[i].row*t.lanes:] }
	displacements := unsafe.Slice((*uintptr)(unsafe.Pointer(&t.memory.doubles[e.program.plan.Displacements*t.lanes])), len(all))
	if t.portable == nil && first+size <= end { // machine code works on whole runs where they lie
		var pins runtime.Pinner
		defer pins.Unpin()
		for i, array := range all {
			pins.Pin(&array[first:end][0])
			displacements[i] = uintptr(unsafe.Pointer(&array[first])) - uintptr(unsafe.Pointer(&home(i)[0]))
		}
		for ; first+size <= end; first += size {
			t.Run(0, w.shared)
			for i := range displacements {
				displacements[i] += uintptr(8 * size)
			}
		}
		clear(displacements)
	}
	for ; first < end; first += size {
		last := min(first+size, end)
		for i, array := range arrays {
			copy(home(i), array[first:last])
		}
		t.Run(0, w.shared)
		for i, result := range results {
			copy(result[first:last], home(len(arrays)+i))
		}
	}
}

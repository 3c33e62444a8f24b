package kernel

import (
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/plan"
)

// OuterSum adds up outer products of pairs of vectors, in float64. It is safe for concurrent use.
type OuterSum struct {
	program            *Program
	shared             *Shared
	left, right, total Slot
}

// NewOuterSum compiles one for vectors of m and n elements, for the default back end.
func NewOuterSum(m, n int) (*OuterSum, error) {
	backend, err := Default()
	if err != nil {
		return nil, err
	}
	b := ir.NewBuilder()
	var left, right, total, product *ir.Node
	err = ir.Catch(func() {
		left, right, total = b.Varying(m), b.Varying(n), b.Varying(m*n)
		product = b.MatMul(left, right, ir.Product{M: m, K: 1, N: n})
	})
	if err != nil {
		return nil, err
	}
	phase := plan.Phase{Add: []plan.Assignment{{Target: total, Value: product}}}
	p, err := Compile(plan.Spec{Builder: b, State: []*ir.Node{left, right}, Totals: []*ir.Node{total}, Phases: []plan.Phase{phase}}, Float64, backend)
	if err != nil {
		return nil, err
	}
	o := &OuterSum{p, p.NewShared(), p.Slot(left), p.Slot(right), p.Slot(total)}
	o.shared.Set()
	return o, nil
}

// Terms collects some of an OuterSum's, on one goroutine.
type Terms struct {
	sum   *OuterSum
	tile  *Tile
	lanes int // that hold a pair
}

// NewTerms returns an empty collection.
func (o *OuterSum) NewTerms() *Terms { return &Terms{sum: o, tile: o.program.NewTile()} }

// Add adds left·rightᵀ.
func (t *Terms) Add(left, right []float64) {
	t.tile.Write(t.sum.left, t.lanes, left)
	t.tile.Write(t.sum.right, t.lanes, right)
	if t.lanes++; t.lanes == t.tile.lanes {
		t.tile.Run(0, t.sum.shared)
		t.lanes = 0
	}
}

// Drain adds the terms to sums, a row-major matrix, and forgets them.
func (t *Terms) Drain(sums []float64) {
	for zeros := make([]float64, max(t.sum.left.Size, t.sum.right.Size)); t.lanes > 0; {
		t.Add(zeros, zeros)
	}
	t.tile.Drain(t.sum.total, sums)
}

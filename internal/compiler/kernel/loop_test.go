package kernel

import (
	"math/rand/v2"
	"testing"

	"github.com/dksde/dksde/internal/compiler/ir"
)

// A long array is overwritten a few elements behind the loop that reads it, unless it is read from afar.
func TestLongStencilsReadTheOldState(t *testing.T) {
	eachTarget(t, func(t *testing.T, p Precision, backend Backend) {
		testStencils(t, 17, p, backend)
		testStencils(t, 300, p, backend)
	})
}

func testStencils(t *testing.T, size int, p Precision, backend Backend) {
	for _, shifts := range [][]int{{1}, {-1}, {-2, 1}, {-17, 3, 40}, {-1, 150}} {
		b := ir.NewBuilder()
		x, y := b.Varying(size), b.Varying(size)
		next := b.Mul(y, b.Apply(ir.Tanh, b.Dot(x, y)))
		for _, shift := range shifts {
			roll := ir.Indices(size, func(i int) int { return (i + shift + size) % size })
			next = b.Add(next, b.Gather(b.Mul(x, b.Gather(y, roll)), roll))
		}
		checkStep(t, rand.New(rand.NewPCG(3, 0)), b, []*ir.Node{x, y}, next, b.Slice(b.Mul(next, x), 5, 9), p, backend)
	}
}

// More sums than registers, of which some share a target, at counts that unroll and that do not.
func TestManySumsInOneLoop(t *testing.T) {
	eachTarget(t, func(t *testing.T, p Precision, backend Backend) {
		for _, c := range []struct{ size, sums int }{{2, 3}, {12, 2}, {7, 9}, {6, 40}} {
			b := ir.NewBuilder()
			x, y := b.Varying(c.size), b.Varying(c.size)
			var sums []*ir.Node
			for k, term := 0, y; k < c.sums; k++ {
				term = b.Sub(b.Scale(0.5, term), x)
				sums = append(sums, b.Dot(term, y))
			}
			all := b.Concat(sums...)
			term := b.Sub(b.Add(b.Dot(x, x), b.Dot(all, all)), b.Sum(y))
			checkStep(t, rand.New(rand.NewPCG(4, 0)), b, []*ir.Node{x, y}, b.Mul(x, b.Apply(ir.Sin, b.Sum(all))), term, p, backend)
		}
	})
}

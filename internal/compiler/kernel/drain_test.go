package kernel

import (
	"math/rand/v2"
	"testing"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/ir/irtest"
	"github.com/dksde/dksde/internal/compiler/plan"
	"github.com/dksde/dksde/internal/testkit"
)

// The weights are long enough for workers to share, and five tiles drain as four and one.
func TestTilesDrainTogether(t *testing.T) {
	eachTarget(t, func(t *testing.T, p Precision, backend Backend) {
		const m, n = 110, 161
		b, rng := ir.NewBuilder(), rand.New(rand.NewPCG(1, 0))
		x, weights, total := b.Varying(n), b.Shared(m*n), b.Varying(m*n)
		term := b.MatMul(b.MatMul(weights, x, ir.Product{M: m, K: n, N: 1}), x, ir.Product{M: m, K: 1, N: n})
		program, err := Compile(plan.Spec{
			Builder: b, State: []*ir.Node{x}, Totals: []*ir.Node{total}, Shared: []*ir.Node{weights},
			Phases: []plan.Phase{{Add: []plan.Assignment{{Target: total, Value: term}}}},
		}, p, backend)
		testkit.NoError(t, err)
		values, shared := irtest.Normals(rng, m*n, 0.1), program.NewShared()
		shared.SetWith(2, values)
		tiles, got, want := make([]*Tile, 5), make([]float64, m*n), make([]float64, m*n)
		for i := range tiles {
			row := irtest.Normals(rng, n, 1)
			tiles[i] = program.NewTile()
			tiles[i].Write(program.Slot(x), i, row)
			tiles[i].Run(0, shared)
			for e, v := range (ir.Function{Inputs: []*ir.Node{x, weights}, Outputs: []*ir.Node{term}}).Eval(row, values)[0] {
				want[e] += v
			}
		}
		Drain(tiles, program.Slot(total), got)
		Drain(tiles, program.Slot(total), got) // adds nothing more
		testkit.Close(t, "sums", got, want, 1e-4)
	})
}

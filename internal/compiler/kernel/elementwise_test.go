package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/ir/irtest"
	"github.com/dksde/dksde/internal/testkit"
)

func TestElementwiseFillsItsRangeAlone(t *testing.T) {
	const size, first, end = 1700, 3, 1601
	e, err := NewElementwise(3, 2, func(b *ir.Builder, x, s []*ir.Node) []*ir.Node {
		return []*ir.Node{b.Add(b.Mul(s[1], x[1]), b.Apply(ir.Exp, x[2])), b.Div(x[0], s[0])}
	})
	testkit.NoError(t, err)
	rng := rand.New(rand.NewPCG(6, 0))
	x := [][]float64{irtest.Normals(rng, size, 1), irtest.Normals(rng, size, 1), irtest.Normals(rng, size, 1)}
	want := [][]float64{slices.Clone(x[0]), make([]float64, size)}
	for i := first; i < end; i++ {
		want[0][i], want[1][i] = 5*x[1][i]+math.Exp(x[2][i]), x[0][i]/3
	}
	got := [][]float64{slices.Clone(x[0]), make([]float64, size)}
	e.Apply(first, end, got, x, []float64{3, 5})
	testkit.Close(t, "results", slices.Concat(got...), slices.Concat(want...), 1e-14)
}

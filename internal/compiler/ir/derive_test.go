package ir_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/ir/irtest"
	"github.com/dksde/dksde/internal/testkit"
)

// differences returns ∂y/∂inputs[0] by fourth-order central differences, row-major.
func differences(y *ir.Node, inputs []*ir.Node, at [][]float64) []float64 {
	const h = 1e-3
	f := ir.Function{Inputs: inputs, Outputs: []*ir.Node{y}}
	dim := inputs[0].Size
	jacobian := make([]float64, y.Size*dim)
	for j := range dim {
		for _, tap := range [][2]float64{{-2, 1}, {-1, -8}, {1, 8}, {2, -1}} {
			moved := slices.Clone(at)
			moved[0] = slices.Clone(at[0])
			moved[0][j] += tap[0] * h
			for i, v := range f.Eval(moved...)[0] {
				jacobian[i*dim+j] += tap[1] * v / (12 * h)
			}
		}
	}
	return jacobian
}

// checkDerivatives compares every way of differentiating a square y with differences.
func checkDerivatives(t testkit.T, b *ir.Builder, rng *rand.Rand, y *ir.Node, inputs []*ir.Node) {
	x, dim := inputs[0], inputs[0].Size
	var at [][]float64
	for _, input := range inputs {
		at = append(at, irtest.Normals(rng, input.Size, 0.5))
	}
	v := irtest.Normals(rng, dim, 1)
	want := differences(y, inputs, at)
	jvp, vjp, diagonal, trace := make([]float64, dim), make([]float64, dim), make([]float64, dim), 0.0
	for e, entry := range want {
		i, j := e/dim, e%dim
		jvp[i] += entry * v[j]
		vjp[j] += entry * v[i]
		if i == j {
			diagonal[i], trace = entry, trace+entry
		}
	}
	divergence := b.Divergence(y, x)
	got := ir.Function{Inputs: inputs, Outputs: []*ir.Node{
		b.Jacobian(y, x), b.JVP(y, x, b.Const(v)), b.Grad(b.Dot(y, b.Const(v)), x), divergence, b.Grad(divergence, x), b.Diagonal(y, x),
	}}.Eval(at...)
	testkit.Close(t, "Jacobian", got[0], want, 1e-7)
	testkit.Close(t, "JVP", got[1], jvp, 1e-7)
	testkit.Close(t, "VJP", got[2], vjp, 1e-7)
	testkit.Close(t, "diagonal", got[5], diagonal, 1e-7)
	testkit.Close(t, "divergence", got[3], []float64{trace}, 1e-7)
	testkit.Close(t, "gradient of the divergence", got[4], differences(divergence, inputs, at), 1e-6)
}

func TestRandomGraphsAgainstDifferences(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		b := ir.NewBuilder()
		inputs := []*ir.Node{b.Varying(rapid.IntRange(1, 6).Draw(t, "dim")), b.Shared(9), b.Shared(4)}
		y := irtest.Graph(b, rng, inputs, inputs[0].Size, 7)
		checkDerivatives(t, b, rng, y, inputs)
		checkDerivatives(t, b, rng, b.Grad(b.Sum(y), inputs[0]), inputs) // to third order
	})
}

func TestNetworksAgainstDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, widths := range [][]int{{6}, {7, 6}, {7, 5, 6}, {2, 9, 6}, {9, 2, 6}, {5, 7, 8, 6}} {
		b := ir.NewBuilder()
		x, time := b.Varying(6), b.Varying(1)
		y, params := irtest.Network(b, b.Concat(x, time), widths...)
		inputs := append([]*ir.Node{x, time}, params...)
		checkDerivatives(t, b, rng, b.Sub(b.Scale(3, y), x), inputs)
		checkDerivatives(t, b, rng, b.Grad(b.Apply(ir.Softplus, b.Sum(y)), x), inputs)
	}
}

func TestSiLUsPartsCanBeVariablesToo(t *testing.T) {
	b := ir.NewBuilder()
	u := b.Varying(1)
	sigmoid := b.Apply(ir.Sigmoid, u)
	bars := b.VJP([]*ir.Node{b.SiLU(u)}, []*ir.Node{b.Scalar(1)}, []*ir.Node{u, sigmoid})
	got := ir.Function{Inputs: []*ir.Node{u}, Outputs: append(bars, b.JVP(b.SiLU(u), sigmoid, b.Scalar(1)))}.Eval([]float64{3})
	testkit.Close(t, "derivatives by u and by its sigmoid", slices.Concat(got...), []float64{1 / (1 + math.Exp(-3)), 3, 3}, 1e-15)
}

func TestRegroupingKeepsValuesAndWhatIsKept(t *testing.T) {
	changed := 0
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		b := ir.NewBuilder()
		inputs := []*ir.Node{b.Varying(rapid.IntRange(1, 12).Draw(t, "dim")), b.Shared(9), b.Varying(1)}
		x := inputs[0]
		y := irtest.Graph(b, rng, inputs, x.Size, 6)
		slopes := b.Grad(b.Apply(ir.Tanh, b.Mul(inputs[2], b.Dot(y, y))), x)
		ys := []*ir.Node{y, b.Sub(b.Mul(inputs[2], slopes), y), b.Dot(slopes, b.Sub(x, y)), b.Grad(b.Divergence(slopes, x), x)}
		regrouped := b.Regroup(ys, y)
		if regrouped[0] != y || ir.Cost(regrouped...) > ir.Cost(ys...) {
			t.Fatal("the kept node changed, or the cost rose")
		}
		if !slices.Equal(regrouped, ys) {
			changed++
		}
		at := basic.Map(inputs, func(n *ir.Node) []float64 { return irtest.Normals(rng, n.Size, 0.5) })
		values := func(ys []*ir.Node) []float64 {
			return slices.Concat(ir.Function{Inputs: inputs, Outputs: ys}.Eval(at...)...)
		}
		testkit.Close(t, "values", values(regrouped), values(ys), 1e-10)
	})
	if changed == 0 {
		t.Error("no graph was regrouped")
	}
}

func TestRegroupingLeavesADifferenceThatCancels(t *testing.T) {
	b := ir.NewBuilder()
	x, centre, scale := b.Varying(50), b.Shared(1), b.Varying(1)
	d := b.Sub(x, centre)
	y := b.Dot(b.Add(b.Mul(scale, d), b.Mul(b.Mul(scale, scale), d)), d)
	regrouped := b.Regroup([]*ir.Node{y})
	got := ir.Function{Inputs: []*ir.Node{x, centre, scale}, Outputs: regrouped}.Eval(slices.Repeat([]float64{1e15 + 1}, 50), []float64{1e15}, []float64{0.1})
	if testkit.Close(t, "sum", got[0], []float64{50 * 0.11}, 1e-14); ir.Cost(regrouped...) > ir.Cost(b.Dot(d, d))+x.Size {
		t.Errorf("the cost went from %d to %d, so the factors stayed in the sum", ir.Cost(y), ir.Cost(regrouped...))
	}
}

func TestTraceCostsFollowStructure(t *testing.T) {
	costRatio := func(build func(b *ir.Builder, x *ir.Node) *ir.Node) float64 {
		b := ir.NewBuilder()
		x := b.Varying(300)
		y := build(b, x)
		return float64(ir.Cost(y, b.Divergence(y, x))) / float64(ir.Cost(y))
	}
	for name, build := range map[string]func(b *ir.Builder, x *ir.Node) *ir.Node{
		"stencil": func(b *ir.Builder, x *ir.Node) *ir.Node {
			next := b.Gather(x, ir.Indices(x.Size, func(i int) int { return (i + 1) % x.Size }))
			return b.Mul(b.Sub(next, x), b.Mul(x, x))
		},
		"gradient of a bump": func(b *ir.Builder, x *ir.Node) *ir.Node {
			return b.Grad(b.Apply(ir.Exp, b.Neg(b.Dot(x, x))), x)
		},
		"two hidden layers": func(b *ir.Builder, x *ir.Node) *ir.Node {
			y, _ := irtest.Network(b, x, 200, 200, x.Size)
			return y
		},
	} {
		if ratio := costRatio(build); ratio > 4 {
			t.Errorf("%s: the divergence costs %.1f evaluations, want at most 4", name, ratio)
		}
	}
}

func TestPowerHasDerivativesAtZero(t *testing.T) {
	b := ir.NewBuilder()
	x := b.Varying(3)
	first := b.Grad(b.Sum(b.Apply(ir.Pow, x, b.Const([]float64{0, 1, 2}))), x)
	got := ir.Function{Inputs: []*ir.Node{x}, Outputs: []*ir.Node{first, b.Grad(b.Sum(first), x)}}.Eval(make([]float64, 3))
	testkit.Close(t, "first", got[0], []float64{0, 1, 0}, 0)
	testkit.Close(t, "second", got[1], []float64{0, 0, 2}, 0)
}

func TestRootOfAMaxIsFlatBelowZero(t *testing.T) {
	for power, want := range map[float64][]float64{0.5: {0, 0, 0.25, 0, 0, -1.0 / 32}, 1.5: {0, 0, 3, 0, 0, 0.375}} {
		b := ir.NewBuilder()
		x := b.Varying(3)
		first := b.Grad(b.Sum(b.Apply(ir.Pow, b.Apply(ir.Max, x, b.Scalar(0)), b.Scalar(power))), x)
		got := ir.Function{Inputs: []*ir.Node{x}, Outputs: []*ir.Node{first, b.Grad(b.Sum(first), x)}}.Eval([]float64{-1, 0, 4})
		testkit.Close(t, "two derivatives", slices.Concat(got...), want, 1e-15)
	}
}

func TestMisfitsAreErrors(t *testing.T) {
	b := ir.NewBuilder()
	testkit.ErrorContains(t, ir.Catch(func() { b.Add(b.Varying(2), b.Varying(3)) }), "2 and 3")
	testkit.ErrorContains(t, ir.Catch(func() { b.Gather(b.Varying(2), []int32{2}) }), "index 2")
	testkit.ErrorContains(t, ir.Catch(func() { b.Identity(1 << 13) }), "too large")
}

func TestLowerBoundHolds(t *testing.T) {
	bounded := 0
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		b := ir.NewBuilder()
		x := b.Varying(rapid.IntRange(1, 6).Draw(t, "dim"))
		y := irtest.Graph(b, rng, []*ir.Node{x}, x.Size, 5)
		nodes := ir.Sorted(b.Add(b.Mul(y, y), b.Apply(ir.Max, y, b.Scalar(-0.5))))
		for i, values := range (ir.Function{Inputs: []*ir.Node{x}, Outputs: nodes}).Eval(irtest.Normals(rng, x.Size, 3)) {
			bound := ir.LowerBound(nodes[i])
			if slices.Min(values) < bound {
				t.Fatalf("%v gives %v, below its bound %v", nodes[i].Op, values, bound)
			}
			if bound > 0 && nodes[i].Varying {
				bounded++
			}
		}
	})
	if bounded == 0 {
		t.Error("nothing was found to be positive")
	}
}

package models

import (
	"math"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/ops"
)

// Neural returns an untrained neural SDE for a table of about the given size: the model
// that the command calls mlp. It standardises its data. Hidden gives the widths
// of the network's hidden layers, which by default are sized to the table.
//
// A later release may improve its design. A saved model keeps its own.
//
// Training on bridges, which is the default, gives it a residual network once the data
// are known. What follows describes it until then, and as the paper's method alone trains it.
// So it stays, too, if it is saved and loaded untrained, or given a parameter's value.
//
// Its diffusion is a small network of time that starts out falling, so that
// paths choose their mode early and settle into fine detail late. Its drift is
// −σ²x/2, which alone keeps the standard normal, plus a network of x and t. That
// network is bounded, so no path can overflow and the tails stay Gaussian.
func Neural(dim, rows int, hidden ...int) (*Model, error) {
	const leastSigma, sigmaRange, steps = 0.03, 4, 32
	n := newNeuralBuilder(dim, rows)
	clock := n.affine(3, n.Time(), -1.5)
	schedule, learned := n.affine(-1, clock, -1-n.detail), n.affine(0.25, n.network("diffusion", clock, 1, []int{4, 1}), 0)
	sigma := n.affine(sigmaRange, n.Check(ops.Sigmoid(n.Check(ops.Add(schedule, learned)))), leastSigma)
	m, err := n.finish(n.Check(ops.Concat(n.State(), clock)), sigma, 1.0/steps, dim, hidden)
	if err == nil {
		m.definition().Design = residualDesign(slices.Clone(hidden))
	}
	return m, err
}

// StationaryNeural is Neural for stationary training. Nothing in it depends on
// time, and its diffusion is 1, because stationary samples cannot show a time scale.
func StationaryNeural(dim, rows int, hidden ...int) (*Model, error) {
	n := newNeuralBuilder(dim, rows)
	return n.finish(n.State(), n.Scalar(1), 0.02, dim, hidden)
}

type neuralBuilder struct {
	*Builder
	// detail runs from 0 to 1 with the rows for each column. Many rows show fine
	// structure, which takes sharp units and little noise. Few call for a smooth model.
	detail float64
}

func newNeuralBuilder(dim, rows int) neuralBuilder {
	const few, many = 64, 1024
	perColumn := min(max(float64(rows)/float64(max(dim, 2)), few), many)
	return neuralBuilder{NewBuilder(dim), math.Log2(perColumn/few) / math.Log2(many/few)}
}

func (n neuralBuilder) affine(slope float64, x *gorgonia.Node, offset float64) *gorgonia.Node {
	return n.Check(ops.Add(n.Check(ops.Mul(n.Scalar(slope), x)), n.Scalar(offset)))
}

func (n neuralBuilder) finish(input, sigma *gorgonia.Node, dt float64, dim int, hidden []int) (*Model, error) {
	if n.err != nil {
		return nil, n.err
	}
	if len(hidden) == 0 {
		width := min(128, (32+3*dim/2+7)/8*8)
		hidden = []int{width, width}
	}
	const gain = 3
	sharpness := 1 + 4*n.detail/float64(max(dim, 2))
	learned := n.affine(gain, n.network("drift", input, sharpness, append(hidden[:len(hidden):len(hidden)], dim)), 0)
	pull := n.Check(ops.Mul(n.affine(0.5, n.Check(ops.Mul(sigma, sigma)), 0), n.State()))
	return n.Build(Spec{Drift: n.Check(ops.Sub(learned, pull)), Diffusion: sigma, Dt: dt, Standardize: true})
}

// network is like MLP, with tanh units whose first weights and biases are random at the given scale.
func (n neuralBuilder) network(name string, y *gorgonia.Node, scale float64, widths []int) *gorgonia.Node {
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func(count int, std float64) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = std * rng.NormFloat64()
		}
		return values
	}
	y = n.Check(ops.Concat(y))
	for i, width := range widths {
		last := i == len(widths)-1
		y = n.dense(name, i, y, width, func(inputs int) (weights, biases []float64) {
			if last {
				return []float64{0}, []float64{0}
			}
			return draw(width*inputs, scale/math.Sqrt(float64(inputs))), draw(width, scale*2/3)
		})
		if !last {
			y = n.Check(ops.Tanh(y))
		}
	}
	return y
}

package models

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/ops"
)

// Network builds a trainable function of the vector input, whose result is a vector of length outputs.
// Training calls it once the data have decided both lengths. The input describes a noisy row and
// its noise level, in numbers of about unit size. A result of zero, which is the best
// start, stands for correlated normal scores and independent categories.
type Network func(b *Builder, input *gorgonia.Node, outputs int) *gorgonia.Node

// NeuralWith is Neural with a network of your own, which bridges train.
func NeuralWith(dim int, network Network) (*Model, error) {
	if network == nil {
		return nil, errors.New("the network is nil: use Neural for the default one")
	}
	m, err := Neural(dim, 0)
	if err != nil {
		return nil, err
	}
	return m.with(func(d *sde.Definition) error {
		d.Design, d.OwnNetwork = func(inputs, outputs, _ int) (*sde.Network, error) { return network.build(inputs, outputs) }, true
		return nil
	})
}

func (network Network) build(inputs, outputs int) (*sde.Network, error) {
	b := NewBuilder(inputs)
	y := network(b, b.State(), outputs)
	if b.err != nil {
		return nil, b.err
	}
	return b.draft.Network(y, outputs)
}

// residualDesign is the default: a residual network with the given hidden widths, or else sized to the table.
func residualDesign(hidden []int) sde.Design {
	return func(inputs, outputs, rows int) (*sde.Network, error) {
		widths := hidden
		if len(widths) == 0 {
			widths = defaultWidths(rows)
		}
		return Network(func(b *Builder, input *gorgonia.Node, outputs int) *gorgonia.Node {
			return (&layers{Builder: b, rng: rand.New(rand.NewPCG(1, 2))}).residual(input, widths, outputs)
		}).build(inputs, outputs)
	}
}

// defaultWidths grows with the detail that so many rows can show.
func defaultWidths(rows int) []int {
	const unit, least, most = 32, 64, 160
	size := math.Log2(max(float64(rows), 1000) / 1000)
	return slices.Repeat([]int{min(least+unit*int(size/1.1), most)}, min(4+int(size/3), 5))
}

// layers numbers the layers of one network.
type layers struct {
	*Builder
	rng   *rand.Rand
	count int
}

// linear returns W·x + b, where W starts random with the variance scale²/inputs.
func (l *layers) linear(x *gorgonia.Node, width int, scale float64) *gorgonia.Node {
	l.count++
	return l.dense("net", l.count-1, x, width, func(inputs int) (weights, biases []float64) {
		weights = make([]float64, width*inputs)
		for i := range weights {
			weights[i] = scale * math.Sqrt(3/float64(inputs)) * (2*l.rng.Float64() - 1)
		}
		return weights, []float64{0}
	})
}

// dense adds a network's layer W·x + b, whose first values come from draw. After an error it returns x.
func (b *Builder) dense(network string, index int, x *gorgonia.Node, width int, draw func(inputs int) (weights, biases []float64)) *gorgonia.Node {
	if b.err != nil {
		return x
	}
	inputs := x.Shape().TotalSize()
	if width < 1 || width > sde.MaxParams/inputs {
		b.err = fmt.Errorf("a hidden layer of width %d cannot be built: it needs at least one unit, and at most %d weights", width, sde.MaxParams)
		return x
	}
	weights, biases := draw(inputs)
	return b.Check(b.draft.Dense(network, index, x, width, weights, biases))
}

// normalised scales h to a mean square of about 1.
func (l *layers) normalised(h *gorgonia.Node) *gorgonia.Node {
	squares := l.Check(ops.Add(l.Check(ops.Mean(l.Check(ops.Mul(h, h)))), l.Scalar(0.1)))
	return l.Check(ops.Mul(h, l.Check(ops.Pow(squares, l.Scalar(-0.5)))))
}

// residual is a SiLU network in which a layer adds to the one before, if they are equally wide.
func (l *layers) residual(x *gorgonia.Node, widths []int, outputs int) *gorgonia.Node {
	h := l.Check(ops.SiLU(l.linear(x, widths[0], 1)))
	for i, width := range widths[1:] {
		layer := l.Check(ops.SiLU(l.linear(l.normalised(h), width, 1)))
		if width == widths[i] {
			layer = l.Check(ops.Add(h, layer))
		}
		h = layer
	}
	return l.linear(l.normalised(h), outputs, 0)
}

package define

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"

	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/internal/compiler/lower"
	"github.com/dksde/dksde/internal/compiler/ndarray"
	"github.com/dksde/dksde/ops"
)

// MLP adds the network that models.Builder.MLP describes.
func (d *Draft) MLP(name string, input *gorgonia.Node, widths ...int) (*gorgonia.Node, error) {
	if err := lower.CheckIn(d.Graph, input); err != nil {
		return nil, err
	}
	shape := ndarray.Shape(input.Shape())
	if len(shape) > 1 {
		return nil, fmt.Errorf("a network's input must be a vector or a scalar, not %v", shape)
	}
	if len(widths) == 0 {
		return nil, fmt.Errorf("a network needs at least one width: its number of outputs")
	}
	rng := rand.NewChaCha8(sha256.Sum256([]byte(name)))
	y, err := ops.Reshape(input, shape.Size())
	for layer := 0; err == nil && layer < len(widths); layer++ {
		last := layer == len(widths)-1
		if y, err = d.layer(name, layer, y, widths[layer], rng, last); err == nil && !last {
			y, err = ops.SiLU(y)
		}
	}
	return y, err
}

// layer adds W·x + b. W has variance 1/fan-in, or is zero in the last layer.
func (d *Draft) layer(name string, index int, x *gorgonia.Node, width int, rng rand.Source, last bool) (*gorgonia.Node, error) {
	if width < 1 {
		return nil, fmt.Errorf("a layer's width must be at least 1, not %d", width)
	}
	shape := ndarray.Shape{width, x.Shape()[0]}
	if err := d.checkRoom(shape, 0); err != nil {
		return nil, err
	}
	weights := make([]float64, shape.Size())
	if !last {
		// Uniform draws need no function whose rounding differs between machines.
		bound := math.Sqrt(3 / float64(shape[1]))
		for i := range weights {
			weights[i] = bound * (float64(int64(rng.Uint64())>>11) / (1 << 52))
		}
	}
	return d.Dense(name, index, x, width, weights, []float64{0})
}

// Dense adds W·x + b as a layer of the named network, with the given first values.
func (d *Draft) Dense(name string, index int, x *gorgonia.Node, width int, weights, biases []float64) (*gorgonia.Node, error) {
	w, err := d.Param(fmt.Sprintf("%s.w%d", name, index), weights, ndarray.Shape{width, x.Shape().TotalSize()})
	if err != nil {
		return nil, err
	}
	bias, err := d.Param(fmt.Sprintf("%s.b%d", name, index), biases, ndarray.Shape{width})
	if err != nil {
		return nil, err
	}
	product, err := ops.MatMul(w, x)
	if err != nil {
		return nil, err
	}
	return ops.Add(product, bias)
}

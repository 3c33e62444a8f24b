package models

import (
	"math"

	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/internal/scaling"
	"github.com/dksde/dksde/ops"
)

// Neural returns an untrained neural SDE for data with dim columns: the model
// that the command calls mlp. It standardises its data. Hidden gives the widths
// of the drift's hidden layers; by default there are two, sized to dim.
func Neural(dim int, hidden ...int) (*Model, error) { return neural(dim, hidden, false) }

// StationaryNeural is Neural for stationary training: nothing in it depends on time.
func StationaryNeural(dim int, hidden ...int) (*Model, error) { return neural(dim, hidden, true) }

func neural(dim int, hidden []int, stationary bool) (*Model, error) {
	K := scaling.Knob
	if len(hidden) == 0 {
		width := int(K("H", 48))
		hidden = []int{width, width, width}[:int(K("D", 2))]
	}
	b := NewBuilder(dim)
	x := b.State()
	scale := func(c float64, n *gorgonia.Node) *gorgonia.Node { return b.Check(ops.Mul(b.Scalar(c), n)) }
	input := x
	clock := b.Check(ops.Sub(scale(2*K("TS", 1.5), b.Time()), b.Scalar(K("TS", 1.5))))
	if !stationary {
		input = b.Check(ops.Concat(x, clock))
	}
	s0 := K("S0", 1)
	floor := K("FLOOR", 0.1)
	var logit *gorgonia.Node
	switch K("SIG", 1) {
	case 0:
		logit = b.Param("s.b0", []float64{0})
	case 1:
		logit = b.MLP("diffusion", clock, 8, 1)
	case 2:
		logit = b.MLP("diffusion", input, 16, 1)
	case 3:
		logit = b.Check(ops.Add(scale(-K("SL", 0.5), clock), scale(0, b.Param("s.b0", []float64{0}))))
	}
	top := K("TOP", 4)
	sigma := b.Check(ops.Add(b.Scalar(floor), scale(top, b.Check(ops.Sigmoid(b.Check(ops.Add(scale(K("SG", 1), logit), b.Scalar(-math.Log(top/(s0-floor)-1)))))))))
	net := scale(K("OUT", 2), b.MLP("drift", scale(K("IN", 1), input), append(hidden, dim)...))
	half := scale(0.5, b.Check(ops.Mul(sigma, sigma)))
	if K("FIXL", 0) == 1 {
		half = b.Scalar(s0 * s0 / 2)
	}
	drift := b.Check(ops.Sub(net, b.Check(ops.Mul(half, x))))
	return b.Build(Spec{Drift: drift, Diffusion: sigma, Dt: 1 / K("STEPS", 32), Standardize: true})
}

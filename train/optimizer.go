package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/internal/scaling"
)

// position is the parameters with the optimizer's memory of how it got there.
type position struct {
	Update int
	// TypicalNorm is a running mean of the gradient's norm.
	TypicalNorm float64

	values, momentum, squares []float64
	// average is a running mean of values, which is less noisy than they are.
	average []float64
}

func (p position) clone() position {
	p.values, p.momentum, p.squares = slices.Clone(p.values), slices.Clone(p.momentum), slices.Clone(p.squares)
	p.average = slices.Clone(p.average)
	return p
}

// learningRates returns the rate of each parameter element at the start of the schedule.
func (t *trainer) learningRates() []float64 {
	rates := make([]float64, len(t.model.Values))
	for _, param := range t.model.Params {
		for i := param.Offset; i < param.Offset+param.Size; i++ {
			switch {
			case t.LearningRate > 0:
				rates[i] = t.LearningRate
			case t.Optimizer == SGD:
				rates[i] = 0.1
			case param.InNetwork() && len(param.Shape) == 2:
				// A unit sums its inputs' changes, so wide layers take smaller steps.
				rates[i] = scaling.Knob("LR", 0.01) * math.Pow(64/float64(max(param.Shape[1], 4)), scaling.Knob("LRP", 0.5))
			case param.InNetwork() || t.model.Standardize:
				rates[i] = scaling.Knob("LRB", 0.02)
			default:
				rates[i] = 0.05 * max(1, math.Abs(t.model.Values[i]))
			}
		}
	}
	return rates
}

// descend moves p against the gradient of the loss.
func (t *trainer) descend(p *position, gradient []float64) {
	const (
		firstDecay, secondDecay = 0.9, 0.99
		clipAt                  = 4 // typical norms
	)
	factor := t.state.Caution
	if t.Schedule == Cosine {
		factor *= 0.5 * (1 + math.Cos(math.Pi*float64(p.Update)/float64(t.Updates)))
	}
	p.Update++
	if t.Optimizer == SGD {
		for i, g := range gradient {
			p.values[i] -= factor * t.rates[i] * g
		}
	} else {
		// One huge gradient would dominate Adam's memory for hundreds of updates.
		norm, clip := floats.Norm(gradient, 2), 1.0
		if p.TypicalNorm > 0 && norm > clipAt*p.TypicalNorm {
			clip = clipAt * p.TypicalNorm / norm
		}
		p.TypicalNorm += (clip*norm - p.TypicalNorm) / float64(min(p.Update, 20))
		firstBias, secondBias := 1-math.Pow(firstDecay, float64(p.Update)), 1-math.Pow(secondDecay, float64(p.Update))
		if hasNetwork(&t.model) {
			factor *= min(1, float64(p.Update)/min(scaling.Knob("WARM", 30), float64(t.Updates)/10))
		}
		for i, g := range gradient {
			g *= clip
			p.momentum[i] += (1 - firstDecay) * (g - p.momentum[i])
			p.squares[i] += (1 - secondDecay) * (g*g - p.squares[i])
			p.values[i] -= factor * t.rates[i] * p.momentum[i] / firstBias / (math.Sqrt(p.squares[i]/secondBias) + 1e-12)
		}
	}
	span := 1 + float64(p.Update)/scaling.Knob("SPAN", 10)
	for i, v := range p.values {
		p.average[i] += (v - p.average[i]) / span
	}
}

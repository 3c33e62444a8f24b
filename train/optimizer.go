package train

import (
	"math"
	"slices"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/warning"
)

// secondDecay is how slowly Adam forgets the squares of gradients.
const secondDecay = 0.99

// position is the parameters with the optimizer's memory of how it got there.
type position struct {
	Update int
	// Averaged counts the updates in average.
	Averaged int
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
	if t.model.Bridge != nil && (t.state.Stage == onChain || t.LearningRate == 0) {
		return t.bridgeRates(chainPace)
	}
	// A small table is soon learnt and soon memorised. Small steps let the held-out rows tell the two apart.
	pace := min(max(math.Sqrt(float64(t.data.rows)/1500), 0.25), 1)
	// In many dimensions neighbours say less, so gradients are noisier.
	pace *= min(1, math.Sqrt(4/float64(t.data.dim)))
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
				rates[i] = 0.05 * pace / math.Sqrt(float64(max(param.Shape[1], 4)))
			case param.InNetwork() || t.model.Standardize:
				rates[i] = 0.02 * pace
			default:
				// Only a run of format 1 keeps this rate: see pace.
				rates[i] = min(max(60/float64(t.rules.updates), 0.02), 0.3) * max(1, math.Abs(t.model.Values[i])/4)
			}
		}
	}
	return rates
}

// descend puts in next the position after a step from p against the gradient of the loss, whose norm is given.
func (t *trainer) descend(p, next *position, gradient []float64, norm float64) {
	const (
		warmUp = 30 // updates
		clipAt = 4  // typical norms
	)
	s := &t.state
	factor := s.Caution * s.Boldness
	if s.End < t.rules.updates {
		factor *= min(1, float64(s.End-p.Update)/float64(s.End-s.FadeFrom)) / 2
	}
	if t.rules.schedule == Cosine {
		factor *= 0.5 * (1 + math.Cos(math.Pi*float64(p.Update)/float64(t.rules.updates)))
	}
	next.Update, next.Averaged, next.TypicalNorm = p.Update+1, p.Averaged+1, p.TypicalNorm
	span := 1 + float64(next.Averaged)/10
	if t.rules.optimizer != Adam {
		for i, g := range gradient {
			next.values[i] = p.values[i] - factor*t.rates[i]*g
			next.average[i] = p.average[i] + (next.values[i]-p.average[i])/span
		}
		return
	}
	// One huge gradient would dominate Adam's memory for hundreds of updates.
	clip := 1.0
	if p.TypicalNorm > 0 && norm > clipAt*p.TypicalNorm {
		clip = clipAt * p.TypicalNorm / norm
	}
	next.TypicalNorm += (clip*norm - p.TypicalNorm) / float64(min(next.Update, 20))
	firstBias, secondBias := 1-math.Pow(t.momentumDecay, float64(next.Update)), 1-math.Pow(secondDecay, float64(next.Update))
	factor *= min(1, float64(next.Update)/min(warmUp, float64(t.rules.updates)/10))
	results := [][]float64{next.values, next.momentum, next.squares, next.average}
	arrays := [][]float64{p.values, p.momentum, p.squares, p.average, gradient, t.rates}
	scalars := []float64{factor, clip, t.momentumDecay, t.rules.weightDecay, firstBias, secondBias, span}
	parallel.Ranges(t.setup.Workers, len(gradient), func(from, to int) { t.adam.Apply(from, to, results, arrays, scalars) })
}

// compileAdam returns Adam's step with the running mean. In plain Go, its divisions would take a fifth of a large network's update.
func compileAdam() (*kernel.Elementwise, error) {
	return kernel.NewElementwise(6, 7, func(b *ir.Builder, arrays, scalars []*ir.Node) []*ir.Node {
		values, momentum, squares, average, gradient, rates := arrays[0], arrays[1], arrays[2], arrays[3], arrays[4], arrays[5]
		factor, clip, momentumDecay, weightDecay, firstBias, secondBias, span := scalars[0], scalars[1], scalars[2], scalars[3], scalars[4], scalars[5], scalars[6]
		towards := func(from, to, share *ir.Node) *ir.Node { return b.Add(from, b.Mul(share, b.Sub(to, from))) }
		g, rate := b.Mul(clip, gradient), b.Mul(factor, rates)
		momentum, squares = towards(momentum, g, b.Sub(b.Scalar(1), momentumDecay)), towards(squares, b.Mul(g, g), b.Scalar(1-secondDecay))
		size := b.Add(b.Apply(ir.Sqrt, b.Mul(squares, b.Reciprocal(secondBias))), b.Scalar(1e-12))
		step := b.Add(b.Mul(weightDecay, values), b.Div(b.Mul(momentum, b.Reciprocal(firstBias)), size))
		values = b.Sub(values, b.Mul(rate, step))
		return []*ir.Node{values, momentum, squares, towards(average, values, b.Reciprocal(span))}
	})
}

// warnIfStillMoving warns of a parameter whose gradient kept its sign to the end.
func (t *trainer) warnIfStillMoving() {
	const steady, fewestUpdates = 0.9, 30 // noise alone gives a ratio of about 0.23
	p := &t.state.Now
	if t.Optimizer != Adam || t.model.Standardize || p.Update < fewestUpdates {
		return
	}
	for _, param := range t.model.Params {
		for i := param.Offset; i < param.Offset+param.Size && !param.InNetwork(); i++ {
			if math.Abs(p.momentum[i]) > steady*math.Sqrt(p.squares[i]/(1-math.Pow(secondDecay, float64(p.Update)))) {
				t.warn(warning.StillMoving{Name: param.Name})
			}
		}
	}
}

package kernel

import (
	"slices"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/parallel"
)

// Shared holds what a Program derives from its shared inputs. Tiles may read it concurrently.
type Shared struct {
	evaluator *ir.Evaluator
	copied    []sharedArray // from the inputs, as weights are
	derived   []sharedArray // from the evaluator's outputs
	scalars   numbers
	size      int // of the scalars
}

// sharedArray says which of several arrays goes to an offset in the scalars.
type sharedArray struct{ source, offset, size int }

// NewShared returns a Shared that must be Set before use.
func (p *Program) NewShared() *Shared {
	s, f, size := &Shared{}, ir.Function{Inputs: p.plan.Shared.Inputs}, 0
	for _, n := range p.plan.Shared.Outputs {
		if input := slices.Index(f.Inputs, n); input >= 0 {
			s.copied = append(s.copied, sharedArray{input, size, n.Size})
		} else {
			s.derived = append(s.derived, sharedArray{len(f.Outputs), size, n.Size})
			f.Outputs = append(f.Outputs, n)
		}
		size += n.Size
	}
	s.evaluator, s.scalars, s.size = ir.NewEvaluator(f), newNumbers(size, p.precision), size
	return s
}

// Set takes the values of the Spec's shared inputs. What derives from them alone is computed in float64.
func (s *Shared) Set(inputs ...[]float64) { s.SetWith(1, inputs...) }

// SetWith is Set, with workers that share long arrays.
func (s *Shared) SetWith(workers int, inputs ...[]float64) {
	outputs := s.evaluator.Eval(inputs...)
	parallel.Ranges(workers, s.size, func(from, to int) {
		s.store(s.copied, inputs, from, to)
		s.store(s.derived, outputs, from, to)
	})
}

// store fills those scalars from first up to end that belong to the arrays.
func (s *Shared) store(arrays []sharedArray, sources [][]float64, first, end int) {
	for _, a := range arrays {
		values := sources[a.source]
		if from, to := max(first-a.offset, 0), min(end-a.offset, a.size, len(values)); from < to {
			s.scalars.write(a.offset+from, 1, values[from:to])
		}
	}
}

// Package kernel compiles a plan.Spec for this processor and runs it on tiles of paths.
package kernel

import (
	"unsafe"

	"github.com/dksde/dksde/internal/compiler/codegen"
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/plan"
)

// Precision is the float width that kernels compute in.
type Precision int

// The precisions.
const (
	Float64 Precision = iota
	Float32
)

func (p Precision) bytes() int { return 8 >> p }

// Lanes returns the number of paths in a tile. It is the same on every processor.
func (p Precision) Lanes() int { return plan.RowBytes / p.bytes() }

// Program is a compiled Spec. It is safe for concurrent use.
type Program struct {
	plan      *plan.Plan
	precision Precision
	rows      int
	machine   *codegen.Executable // nil for the portable back end
}

// Compile compiles spec.
func Compile(spec plan.Spec, precision Precision, backend Backend) (*Program, error) {
	p := &Program{precision: precision}
	if err := ir.Catch(func() { p.plan = plan.New(spec, precision.Lanes()) }); err != nil {
		return nil, err
	}
	p.rows = p.plan.Rows
	if backend != Portable {
		code := p.Generate(backend)
		machine, err := codegen.Load(code)
		if err != nil {
			return nil, err
		}
		p.machine, p.rows = machine, code.Rows
	}
	return p, nil
}

// Generate returns p's machine code for a back end other than Portable, whether or not this processor runs it.
func (p *Program) Generate(backend Backend) *codegen.Code {
	width := codegen.Double
	if p.precision == Float32 {
		width = codegen.Single
	}
	return codegen.Compile(p.plan, targets[backend], width)
}

// MultiplyAdds counts those that the matrix products of a phase make for one path.
func (p *Program) MultiplyAdds(phase int) (count int) {
	for _, stage := range p.plan.Phases[phase] {
		switch s := stage.(type) {
		case *plan.Dense:
			count += s.M * s.K * s.N
		case *plan.Outer:
			count += s.M * s.K * s.N
		}
	}
	return count
}

// numbers is an aligned array in one of the precisions.
type numbers struct {
	start   unsafe.Pointer
	singles []float32
	doubles []float64
}

func newNumbers(size int, precision Precision) numbers {
	const alignment = plan.RowBytes // which also keeps tiles off each other's cache lines
	memory := make([]byte, size*precision.bytes()+2*alignment)
	n := numbers{start: unsafe.Pointer(&memory[-uintptr(unsafe.Pointer(&memory[0]))%alignment])}
	if precision == Float32 {
		n.singles = unsafe.Slice((*float32)(n.start), size)
	} else {
		n.doubles = unsafe.Slice((*float64)(n.start), size)
	}
	return n
}

func (n numbers) write(first, stride int, values []float64) {
	if n.singles != nil {
		copyStrided(n.singles[first:], stride, values, 1, len(values))
	} else {
		copyStrided(n.doubles[first:], stride, values, 1, len(values))
	}
}

func (n numbers) read(first, stride int, values []float64) {
	if n.singles != nil {
		copyStrided(values, 1, n.singles[first:], stride, len(values))
	} else {
		copyStrided(values, 1, n.doubles[first:], stride, len(values))
	}
}

type float interface{ float32 | float64 }

// copyStrided needs one of the strides to be 1.
func copyStrided[To, From float](to []To, toStride int, from []From, fromStride, count int) {
	if toStride == 1 && fromStride == 1 {
		to = to[:count]
		for i, v := range from[:count] {
			to[i] = To(v)
		}
		return
	}
	if toStride == 1 {
		for i, at := 0, 0; i < len(to[:count]); i, at = i+1, at+fromStride {
			to[i] = To(from[at])
		}
		return
	}
	for i, v := range from[:count] {
		to[i*toStride] = To(v)
	}
}

package engine

import (
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/model/sde"
)

// This file holds all that depends on whether Σ is a scalar, a diagonal or a matrix.

// terms are the parts of a scalar Σ ys[i]·yBars[i], in which the yBars are held fixed.
type terms struct{ ys, yBars []*ir.Node }

func (t *terms) add(y, yBar *ir.Node) { t.ys, t.yBars = append(t.ys, y), append(t.yBars, yBar) }

// With Σ's columns σₖ, and cₖ = (∇σₖ)ᵀν + ∇div σₖ held fixed, the noise's part of dk's ℓ is
//
//	Σₖ −(ν·σₖ + div σₖ)ΔBₖ + (½tr(∇σₖ∇σₖ) + cₖ·σₖ)Δt.
//
// The next three functions add it to l, given slopes[k] = div σₖ.

func (s *stepper) scalarTerms(l *terms, nu, w, slopes *ir.Node) {
	c := s.Add(s.Dot(slopes, nu), s.Mul(w, s.trace(true, slopes)))
	l.add(s.sigma, s.Sub(s.Mul(c, s.dt), s.Dot(nu, s.increment)))
	l.add(slopes, s.Mul(w, s.Sub(s.Mul(slopes, s.dt), s.increment)))
}

func (s *stepper) diagonalTerms(l *terms, nu, w, slopes *ir.Node) {
	c := s.Add(s.Mul(slopes, nu), s.Mul(w, s.Diagonal(slopes, s.x)))
	l.add(s.sigma, s.Sub(s.Mul(c, s.dt), s.Mul(nu, s.increment)))
	l.add(slopes, s.Mul(w, s.Sub(s.Mul(slopes, s.dt), s.increment)))
}

// matrixTerms forms no Jacobian: it uses tr(∇σ∇σ) = div(∇σ σ) − σ·∇div σ.
func (s *stepper) matrixTerms(l *terms, nu, w, slopes *ir.Node) {
	l.add(s.times(s.sigma, s.increment), s.Neg(nu))
	l.add(slopes, s.Neg(s.Mul(w, s.increment)))
	for _, column := range s.columns(s.sigma) {
		divergence := s.Divergence(column, s.x)
		c := s.VJP([]*ir.Node{column, divergence}, []*ir.Node{nu, w}, []*ir.Node{s.x})[0]
		l.add(column, s.Mul(c, s.dt))
		l.add(s.Sub(s.Divergence(s.JVP(column, s.x, column), s.x), s.JVP(divergence, s.x, column)), s.Mul(w, s.Scale(0.5, s.dt)))
	}
}

// slopes returns the divergence of each column of sigma, a function of x.
func (s *stepper) slopes(sigma, x *ir.Node) *ir.Node {
	switch s.eq.Noise() {
	case sde.ScalarNoise:
		return s.Grad(sigma, x)
	case sde.DiagonalNoise:
		return s.Diagonal(sigma, x)
	}
	columns := s.columns(sigma)
	for k, column := range columns {
		columns[k] = s.Divergence(column, x)
	}
	return s.Concat(columns...)
}

func (s *stepper) columns(sigma *ir.Node) []*ir.Node {
	columns := make([]*ir.Node, s.eq.Noises())
	for k := range columns {
		columns[k] = s.Gather(sigma, ir.Indices(s.eq.Dim, func(i int) int { return i*len(columns) + k }))
	}
	return columns
}

// times returns Σb.
func (s *stepper) times(sigma, b *ir.Node) *ir.Node {
	if s.eq.Noise() != sde.MatrixNoise {
		return s.Mul(sigma, b)
	}
	return s.MatMul(sigma, b, ir.Product{M: s.eq.Dim, K: s.eq.Noises(), N: 1})
}

// transposeTimes returns Σᵀν.
func (s *stepper) transposeTimes(sigma, nu *ir.Node) *ir.Node {
	if s.eq.Noise() != sde.MatrixNoise {
		return s.Mul(sigma, nu)
	}
	return s.MatMul(sigma, nu, ir.Product{M: s.eq.Noises(), K: s.eq.Dim, N: 1, TransA: true})
}

// variances returns the diagonal of ΣΣᵀ, or its one value.
func (s *stepper) variances(sigma *ir.Node) *ir.Node {
	squares := s.Mul(sigma, sigma)
	if s.eq.Noise() != sde.MatrixNoise {
		return squares
	}
	return s.Scatter(squares, ir.Indices(sigma.Size, func(e int) int { return e / s.eq.Noises() }), s.eq.Dim)
}

// clearOfZero reports whether sigma's form, such as 0.5 + exp(…), keeps its square from 0 in either precision.
func clearOfZero(sigma *ir.Node) bool { return ir.LowerBound(sigma) > 1e-12 }

// divisor returns a scalar or diagonal sigma with 1 for each 0, and a mask of its other elements.
func (s *stepper) divisor(sigma *ir.Node) (divisor, live *ir.Node) {
	if clearOfZero(sigma) {
		return sigma, s.Fill(1, sigma.Size)
	}
	live = s.Apply(ir.Less, s.Scalar(0), s.Mul(sigma, sigma))
	return s.Add(sigma, s.Sub(s.Scalar(1), live)), live
}

// inverse returns the transposed pseudo-inverse of sigma, laid out like it, and a number that is 0 only at full row rank.
func (s *stepper) inverse(sigma *ir.Node) (inverse, deficit *ir.Node) {
	m, k := s.eq.Dim, s.eq.Noises()
	var live *ir.Node
	switch {
	case s.eq.Noise() != sde.MatrixNoise:
		inverse, live = s.divisor(sigma)
		return s.Div(live, inverse), s.Sum(s.Sub(s.Scalar(1), live))
	case k < m:
		inverse, live = s.invertGram(s.MatMul(sigma, sigma, ir.Product{M: k, K: m, N: k, TransA: true}), k)
		inverse = s.MatMul(sigma, inverse, ir.Product{M: m, K: k, N: k})
	default:
		inverse, live = s.invertGram(s.MatMul(sigma, sigma, ir.Product{M: m, K: k, N: m, TransB: true}), m)
		inverse = s.MatMul(inverse, sigma, ir.Product{M: m, K: m, N: k})
	}
	return inverse, s.Sub(s.Scalar(float64(m)), live)
}

// invertGram inverts a positive semidefinite n×n matrix by Gauss–Jordan sweeps, which
// need no pivoting. It leaves out the rows that depend on earlier ones, and counts the others.
func (s *stepper) invertGram(gram *ir.Node, n int) (inverse, rank *ir.Node) {
	tolerance := map[kernel.Precision]float64{kernel.Float64: 1e-12, kernel.Float32: 1e-5}[s.program.Precision]
	rows, columns := ir.Indices(n*n, func(e int) int { return e / n }), ir.Indices(n*n, func(e int) int { return e % n })
	a, rank := gram, s.Scalar(0)
	for k := range n {
		unless := func(crossed bool, e int) int {
			if crossed {
				return ir.None
			}
			return e
		}
		pivot := s.Slice(a, k*(n+1), k*(n+1)+1)
		live := s.Apply(ir.Less, s.Scale(tolerance, s.Slice(gram, k*(n+1), k*(n+1)+1)), pivot)
		u := s.Sub(s.Gather(a, ir.Indices(n, func(i int) int { return unless(i == k, i*n+k) })), s.Scatter(s.Scalar(1), []int32{int32(k)}, n))
		scaled := s.Mul(u, s.Div(live, s.Add(s.Mul(pivot, live), s.Sub(s.Scalar(1), live))))
		rest := s.Gather(a, ir.Indices(n*n, func(e int) int { return unless(e/n == k || e%n == k, e) }))
		a, rank = s.Sub(rest, s.Mul(s.Gather(scaled, rows), s.Gather(u, columns))), s.Add(rank, live)
	}
	return s.Neg(a), rank
}

// Package fisher estimates the errors of fitted parameters from simulated paths and their responses T.
//
// The score of a row y is E[T | x = y]. Regressing T on a Basis gives it, and so the Fisher information,
// a sandwich estimate for the parameters of greatest likelihood, and one Newton step towards them. Training's
// own error is that step, whatever its cause, and is uncorrelated with theirs, as they are efficient.
// So the two squares add. docs/error-bars.md has the formulas.
package fisher

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Sample is the data at one time.
type Sample struct {
	Points []float64
	// Worth is the number of independent rows that they amount to.
	Worth float64
	Basis *Basis
}

// Study is a fit whose errors are wanted.
type Study struct {
	Samples []Sample
	// Params is the length of T.
	Params int
	// Start, if not nil, is the sample that paths start from. Its own sampling error moves the fit too.
	Start *Sample
	// Bias is the share by which T may be systematically off. Less information than that explains counts as none.
	Bias float64
}

func (s *Study) bases() (bases []*Basis) {
	for _, sample := range s.Samples {
		bases = append(bases, sample.Basis)
	}
	return bases
}

// Columns returns the number of further columns that a path has: its T, then the functions of its start.
func (s *Study) Columns() int {
	if s.Start == nil {
		return s.Params
	}
	return s.Params + s.Start.Basis.Size()
}

// StartWriter returns a function, for one goroutine, that fills in a path's columns after T.
func (s *Study) StartWriter() func(columns, start []float64) {
	if s.Start == nil {
		return func(_, _ []float64) {}
	}
	e := s.Start.Basis.newEvaluator()
	return func(columns, start []float64) { copy(columns[s.Params:], e.at(start)[1:]) }
}

// NewTally returns an empty one for Estimate.
func (s *Study) NewTally() (*Tally, error) {
	t := newTally(s.bases(), s.Columns(), 512)
	return t, t.compile()
}

// NewMeansTally returns an empty one for Estimate.Shift.
func (s *Study) NewMeansTally() *Tally { return newTally(s.bases(), 0, 0) }

// ridge keeps functions that are nearly combinations of others from being magnified.
const ridge = 1e-3

// regression is that of T on the functions at one time.
type regression struct {
	Sample
	// whitener makes the functions' means over the data independent, with variance 1. It has a row for each that T depends on.
	whitener *mat.Dense
	// slopes is the derivative of those by the parameters, and noise the covariance of simulation summed over its rows.
	slopes *mat.Dense
	noise  *mat.SymDense
	// noises holds each row's share of that.
	noises []float64
	// spread is the functions' covariance over the paths, and byStart that with the functions of the start, or nil.
	spread  *mat.SymDense
	byStart mat.Matrix
}

func (s *Study) regress(t *Tally, total []float64, time int) regression {
	r := regression{Sample: s.Samples[time]}
	size, params := r.Basis.Size(), s.Params
	products, squares := t.part(total, time)
	r.spread = covarianceOf(squares, size)
	var whitener mat.Dense
	// The inverse of a sample's covariance is too large by the last factor.
	whitener.Scale(math.Sqrt(r.Worth*max(0.5, 1-float64(size+1)/squares[0])), whitenerOf(r.spread, ridge))
	covariance := crossCovariance(products, products, size, 1)
	if s.Start != nil {
		r.byStart = covariance.Slice(0, size, params, s.Columns())
	}
	slopes := product(&whitener, covariance.Slice(0, size, 0, params))

	// errors has, for each function, a row for each group. Their squares sum to the variance of its slopes.
	errors := mat.NewDense(size*Groups, params, nil)
	for g := range Groups {
		own, _ := t.part(t.group(g), time)
		ownSlopes := product(&whitener, crossCovariance(own, products, size, Groups).Slice(0, size, 0, params))
		for f := range size {
			floats.Scale(1/math.Sqrt(Groups*(Groups-1)), floats.SubTo(errors.RawRowView(f*Groups+g), ownSlopes.RawRowView(f), slopes.RawRowView(f)))
		}
	}
	r.keepSignificant(&whitener, slopes, errors)
	return r
}

// keepSignificant drops the functions that T does not depend on, which would only add noise.
func (r *regression) keepSignificant(whitener, slopes, errors *mat.Dense) {
	const pooledShare = 0.15 // of a function's noise, taken to be shaped like that of all
	size, params := slopes.Dims()
	var pooled mat.SymDense
	pooled.SymOuterK(1, errors.T())
	standard := whitenerOf(&pooled, roundingRidge).T()
	signals, noises := product(slopes, standard), product(errors, standard)
	rank := math.Pow(mat.Norm(noises, 2), 2)
	// With few groups for so many parameters, the test would mean nothing.
	testable := rank > 0.5 && 4*params < size*Groups

	var keptWhitener, keptSlopes []float64
	r.noise = mat.NewSymDense(params, nil)
	for f := range size {
		share := math.Pow(mat.Norm(noises.Slice(f*Groups, (f+1)*Groups, 0, params), 2), 2) / max(rank, 0.5)
		signal := floats.Dot(signals.RawRowView(f), signals.RawRowView(f))
		if f < r.Basis.essential() || !testable || signal > share*unlikely(rank, 3) {
			keptWhitener, keptSlopes = append(keptWhitener, whitener.RawRowView(f)...), append(keptSlopes, slopes.RawRowView(f)...)
			addOuter(r.noise, 1-pooledShare, errors.Slice(f*Groups, (f+1)*Groups, 0, params).T())
			r.noises = append(r.noises, share)
		}
	}
	pooled.ScaleSym(pooledShare*floats.Sum(r.noises), &pooled)
	r.noise.AddSym(r.noise, &pooled)
	r.whitener, r.slopes = mat.NewDense(len(r.noises), size, keptWhitener), mat.NewDense(len(r.noises), params, keptSlopes)
}

// roundingRidge makes room for parameters whose T are the same.
const roundingRidge = 1e-9

// unlikely returns what χ² of so many degrees of freedom exceeds as rarely as a Gaussian exceeds z (Wilson and Hilferty).
func unlikely(freedom, z float64) float64 {
	variance := 2 / (9 * freedom)
	return freedom * math.Pow(1-variance+z*math.Sqrt(variance), 3)
}

// freedom returns the number of equally noisy functions that the regressions' amount to, in a direction (Satterthwaite).
func freedom(regressions []regression, direction mat.Vector) float64 {
	var variances []float64
	for _, r := range regressions {
		if sum := floats.Sum(r.noises); sum > 0 {
			shares := slices.Clone(r.noises)
			floats.Scale(mat.Inner(direction, r.noise, direction)/sum, shares)
			variances = append(variances, shares...)
		}
	}
	if ratio := floats.Sum(variances) / floats.Norm(variances, 2); ratio > 1 {
		return ratio * ratio
	}
	return 1
}

package fisher

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Estimate is what the paths so far say of the errors.
type Estimate struct {
	// Identified says which parameters the data determine. What follows means nothing for the others.
	Identified []bool
	// Sampling is the covariance that the data's sampling error gives the best fit.
	Sampling *mat.SymDense
	// Step leads from the fitted values to the best fit.
	Step []float64
	// Covariance is Sampling, plus the square of Step and the noise in measuring that.
	Covariance *mat.SymDense
	// Combinations are independent changes of several parameters together that the data do not show.
	Combinations [][]float64
	// Clarity is the least ratio of information to the noise of simulation, in any direction.
	Clarity float64

	regressions []regression
	squares     *mat.SymDense // of the slopes: the information, plus noise
}

// Estimate works out the errors from a tally of NewTally.
func (s *Study) Estimate(t *Tally) (*Estimate, error) {
	e, total := &Estimate{squares: mat.NewSymDense(s.Params, nil)}, t.total()
	if !(floats.Norm(total, 1) <= math.MaxFloat64) {
		return nil, errors.New("the responses of the paths overflowed")
	}
	noise := mat.NewSymDense(s.Params, nil)
	for time := range s.Samples {
		r := s.regress(t, total, time)
		addOuter(e.squares, 1, r.slopes.T())
		noise.AddSym(noise, r.noise)
		e.regressions = append(e.regressions, r)
	}
	for j := range s.Params {
		noise.SetSym(j, j, noise.At(j, j)+s.Bias*s.Bias*e.squares.At(j, j))
	}
	d, err := e.decompose(noise)
	if err != nil {
		return nil, err
	}
	e.identify(d, noise)
	e.propagate(s, t, total, d.inverse)
	return e, nil
}

// directions splits the space of parameters by whether its information stands out from the noise.
type directions struct {
	// inverse is that of the information, where it does.
	inverse *mat.SymDense
	// blind spans the rest, with vectors in which the noise is 1.
	blind [][]float64
	// freedom is the least of theirs.
	freedom float64
}

// decompose solves the eigenproblem of the squares against the noise. An eigenvalue is 1 where there is no information.
func (e *Estimate) decompose(noise *mat.SymDense) (directions, error) {
	params, whitener := noise.SymmetricDim(), whitenerOf(noise, roundingRidge)
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(product(whitener, e.squares, whitener.T())), true) {
		return directions{}, errors.New("the information overflowed")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	basis, ratios := product(whitener.T(), &vectors), eigen.Values(nil)
	e.Clarity = ratios[0] - 1

	d := directions{inverse: mat.NewSymDense(params, nil), freedom: math.Inf(1)}
	blind := params
	for ; blind > 0; blind-- {
		ratio, direction := ratios[blind-1], basis.ColView(blind-1)
		if ratio < noiseCeiling(blind, freedom(e.regressions, direction)) {
			break
		}
		// Squares hold the noise once, and so do the slopes that this is multiplied by in the sandwich.
		d.inverse.SymRankOne(d.inverse, 1/math.Sqrt(ratio*(ratio-1)), direction)
	}
	for a := range blind {
		d.blind, d.freedom = append(d.blind, mat.Col(nil, a, basis)), min(d.freedom, freedom(e.regressions, basis.ColView(a)))
	}
	return d, nil
}

// noiseCeiling bounds the largest eigenvalue that noise alone gives in so many directions (Davidson and Szarek).
func noiseCeiling(directions int, freedom float64) float64 {
	const z = 3
	return math.Pow(1+(math.Sqrt(float64(directions))-1+z)/math.Sqrt(freedom), 2)
}

// identify finds the parameters that have no part in a blind direction, and the combinations of the others.
func (e *Estimate) identify(d directions, noise *mat.SymDense) {
	params := noise.SymmetricDim()
	e.Identified = make([]bool, params)
	alone, scales := make([]bool, params), make([]float64, params)
	for j := range params {
		part, unit := 0.0, mat.NewVecDense(params, nil)
		for _, direction := range d.blind {
			part += direction[j] * direction[j]
		}
		// Noise tilts the blind directions a little towards every parameter.
		e.Identified[j] = d.blind == nil || part < d.inverse.At(j, j)*max(1, unlikely(float64(len(d.blind)), 4)/d.freedom)
		unit.SetVec(j, 1)
		alone[j] = !e.Identified[j] && e.squares.At(j, j) <= noise.At(j, j)*noiseCeiling(1, freedom(e.regressions, unit))
		scales[j] = math.Sqrt(e.squares.At(j, j))
	}
	e.Combinations = combinations(d.blind, scales, e.Identified, alone)
}

// propagate carries the errors of the functions' means to the parameters.
func (e *Estimate) propagate(s *Study, t *Tally, total []float64, inverse *mat.SymDense) {
	// A few rows would give too rough a covariance, so the model's counts for this many.
	const modelRows = 100
	step, stepErrors, sampling := mat.NewDense(s.Params, 1, nil), mat.NewDense(s.Params, Groups, nil), mat.NewDense(s.Params, s.Params, nil)
	var byStart *mat.Dense
	if s.Start != nil {
		byStart = mat.NewDense(s.Params, s.Start.Basis.Size(), nil)
	}
	for time, r := range e.regressions {
		influence, size := product(inverse, r.slopes.T(), r.whitener), r.Basis.Size()
		products, _ := t.part(total, time)
		mean, spread := r.Basis.momentsOf(r.Points)
		floats.Sub(mean, meanOf(products, size))
		step.Add(step, product(influence, column(mean)))

		spread.ScaleSym(r.Worth/modelRows, spread)
		spread.AddSym(spread, r.spread)
		spread.ScaleSym(modelRows/(r.Worth+modelRows)/r.Worth, spread)
		sampling.Add(sampling, product(influence, spread, influence.T()))

		deviations := mat.NewDense(Groups, size, nil)
		for g := range Groups {
			own, _ := t.part(t.group(g), time)
			deviations.SetRow(g, deviation(own, products, size))
		}
		if stepErrors.Add(stepErrors, product(influence, deviations.T())); byStart != nil {
			byStart.Add(byStart, product(influence, r.byStart))
		}
	}
	if e.Sampling = symmetric(sampling); byStart != nil {
		_, spread := s.Start.Basis.momentsOf(s.Start.Points)
		addOuter(e.Sampling, 1/s.Start.Worth, product(byStart, whitenerOf(spread, ridge).T()))
	}
	e.Step, e.Covariance = step.RawMatrix().Data, mat.NewSymDense(s.Params, nil)
	e.Covariance.SymRankK(e.Sampling, 1, step)
	addOuter(e.Covariance, 1.0/(Groups*(Groups-1)), stepErrors)
}

// Shortfall returns the squared length of Step in standard errors, which is twice the log likelihood that it should gain.
func (e *Estimate) Shortfall() float64 {
	step := mat.NewVecDense(len(e.Step), e.Step)
	return mat.Inner(step, e.squares, step)
}

// Shift returns by how many standard errors a parameter's score moves between two tallies
// of NewMeansTally, made with the same random numbers, and the noise in that.
func (e *Estimate) Shift(param int, from, to *Tally) (shift, noise float64) {
	if 2*to.total()[0] < from.total()[0] {
		return math.Inf(1), 0 // most paths failed, which is change enough
	}
	shifts := make([]float64, Groups)
	for sign, t := range []*Tally{from, to} {
		total := t.total()
		for time, r := range e.regressions {
			weights, size := product(r.slopes.ColView(param).T(), r.whitener).RawRowView(0), r.Basis.Size()
			floats.Scale(float64(2*sign-1)/math.Sqrt(e.squares.At(param, param)), weights)
			products, _ := t.part(total, time)
			for g := range shifts {
				own, _ := t.part(t.group(g), time)
				shifts[g] += floats.Dot(weights, meanOf(products, size)) + floats.Dot(weights, deviation(own, products, size))
			}
		}
	}
	shift, sd := stat.MeanStdDev(shifts, nil)
	return shift, sd / math.Sqrt(Groups)
}

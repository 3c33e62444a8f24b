package fisher

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// MostDim is the most coordinates that a Basis serves.
const MostDim = 256

// Basis is a set of bounded functions of a point, whose span nearly holds the score of any smooth
// family of distributions near some sample. They are the scores of a Gaussian fitted to the sample
// and, in few dimensions, those of a mixture, which follows skew, modes and curved ridges.
type Basis struct {
	centre, inverseSpread []float64
	whole                 gaussian
	parts                 []gaussian // of the mixture, or none
	bands                 int        // coordinates up to this far apart are multiplied
}

// gaussian is a component of a mixture, in standardised coordinates.
type gaussian struct {
	mean      []float64
	whitener  *mat.TriDense
	logHeight float64 // of its weighted density, at the mean
}

// NewBasis fits a Basis to points, of which there must be at least one.
func NewBasis(points []float64, dim int) *Basis {
	const mostProducts, mixtureSize, mostParts, pointsForEach = 230, 64, 5, 8
	b, rows := &Basis{}, len(points)/dim
	for j := range dim {
		column := make([]float64, rows)
		for i := range column {
			column[i] = points[i*dim+j]
		}
		centre, inverse := locate(column)
		b.centre, b.inverseSpread = append(b.centre, centre), append(b.inverseSpread, inverse)
	}
	for b.bands+1 < dim && (b.bands+2)*(2*dim-b.bands-1)/2 <= mostProducts {
		b.bands++
	}
	standard := mat.NewDense(rows, dim, nil)
	for i := range rows {
		b.standardise(standard.RawRowView(i), points[i*dim:][:dim])
	}
	b.whole = fitMixture(standard, 1)[0]
	if parts := min(mostParts, min(mixtureSize, rows/pointsForEach)/(b.terms()+1)); parts > 1 {
		b.parts = fitMixture(standard, parts)
	}
	return b
}

// locate returns the median of values, which it sorts, and the inverse of their spread, or 0 if they have none.
func locate(values []float64) (centre, inverseSpread float64) {
	const rounding = 1e-13
	slices.Sort(values)
	last := len(values) - 1
	centre = values[last/2]
	for _, trim := range []int{last / 6, 0} {
		if spread := (values[last-trim] - values[trim]) / 2; spread > rounding*math.Abs(centre) {
			return centre, 1 / spread
		}
	}
	return centre, 0
}

func (b *Basis) standardise(to, point []float64) {
	const far = 1e50 // whose square does not overflow
	for j, v := range point {
		to[j] = min(max((v-b.centre[j])*b.inverseSpread[j], -far), far)
	}
}

// terms returns the number of one Gaussian's functions: its coordinates and their products.
func (b *Basis) terms() int { dim := len(b.centre); return dim + (b.bands+1)*(2*dim-b.bands)/2 }

// fewDim is the most coordinates among which information is not spread thinly.
const fewDim = 3

// pooled returns the number of functions that come first and sum over many coordinates: of them, and of their squares.
// They gather the information of a parameter that acts on all alike, which noise would hide in each.
func (b *Basis) pooled() int {
	if len(b.centre) > fewDim {
		return 2
	}
	return 0
}

// essential returns the number of first functions that are always used.
func (b *Basis) essential() int { return b.pooled() + min(len(b.centre), fewDim) }

// Size returns the number of functions. The mixture's last part has none, as the others and the whole span them.
func (b *Basis) Size() int { return b.pooled() + b.terms() + max(len(b.parts)-1, 0)*(b.terms()+1) }

// evaluator works out a Basis for one goroutine.
type evaluator struct {
	*Basis
	standard, white, shares, values []float64
}

func (b *Basis) newEvaluator() *evaluator {
	dim := len(b.centre)
	return &evaluator{b, make([]float64, dim), make([]float64, dim*(len(b.parts)+1)), make([]float64, len(b.parts)), nil}
}

// at returns 1, followed by the functions at a point. They are valid until the next call.
func (e *evaluator) at(point []float64) []float64 {
	dim := len(point)
	e.standardise(e.standard, point)
	e.whole.whiten(e.white[:dim], e.standard)
	if e.values = append(e.values[:0], 1); e.pooled() > 0 {
		var sum, squares float64
		for _, v := range e.standard {
			v = min(max(v, -4), 4)
			sum, squares = sum+v, squares+v*v
		}
		e.values = append(e.values, sum, squares)
	}
	e.appendTerms(1, e.white[:dim])
	if len(e.parts) > 0 {
		share(e.parts, e.standard, e.white[dim:], e.shares)
		for k, weight := range e.shares[:len(e.parts)-1] {
			e.values = append(e.values, weight)
			e.appendTerms(weight, e.white[(k+1)*dim:][:dim])
		}
	}
	return e.values
}

func (e *evaluator) appendTerms(weight float64, z []float64) {
	first := len(e.values)
	e.values = slices.Grow(e.values, e.terms())[:first+e.terms()]
	weighted, products := e.values[first:][:len(z)], e.values[first+len(z):]
	for j, v := range z {
		weighted[j] = weight * v
	}
	for band := range e.bands + 1 {
		factors := weighted[band:]
		out, others := products[:len(factors)], z[:len(factors)]
		for j, v := range factors {
			out[j] = v * others[j]
		}
		products = products[len(factors):]
	}
}

// whiten fills z with a point's independent coordinates, and returns their squared length. A point beyond
// nearly all of the Gaussian is drawn in, as its nearest paths would stand in for it in training.
func (g *gaussian) whiten(z, point []float64) (squared float64) {
	w := g.whitener.RawTriangular()
	floats.SubTo(z, point, g.mean)
	for i := len(z) - 1; i >= 0; i-- {
		sum := floats.Dot(w.Data[i*w.Stride:][:i+1], z[:i+1])
		z[i], squared = sum, squared+sum*sum
	}
	if most := reach(len(z)); squared > most {
		floats.Scale(math.Sqrt(most/squared), z)
	}
	return squared
}

// reach is a squared length that about one Gaussian point in 5,000 exceeds.
func reach(dim int) float64 { return float64(dim) + 3.5*math.Sqrt(2*float64(dim)) + 8 }

// share whitens a point for each part, and gives the probability that it came from each.
func share(parts []gaussian, point, white, shares []float64) {
	dim := len(point)
	for k := range parts {
		shares[k] = parts[k].logHeight - parts[k].whiten(white[k*dim:][:dim], point)/2
	}
	highest := slices.Max(shares)
	for k, v := range shares {
		shares[k] = math.Exp(v - highest)
	}
	floats.Scale(1/floats.Sum(shares), shares)
}

// fitMixture splits the heaviest part until there are enough, with a few steps of EM after each split.
func fitMixture(points *mat.Dense, count int) []gaussian {
	const steps = 3
	rows, dim := points.Dims()
	weights := [][]float64{slices.Repeat([]float64{1}, rows)}
	parts, white, shares := []gaussian{fitGaussian(points, weights[0])}, make([]float64, count*dim), make([]float64, count)
	for {
		for range steps {
			for i := range rows {
				share(parts, points.RawRowView(i), white, shares[:len(parts)])
				for k := range parts {
					// Far points count for less, so that a heavy tail does not set the scale.
					squared := parts[k].whiten(white[:dim], points.RawRowView(i))
					weights[k][i] = shares[k] * min(1, reach(dim)/squared)
				}
			}
			for k := range parts {
				parts[k] = fitGaussian(points, weights[k])
			}
		}
		if len(parts) == count {
			return parts
		}
		k := floats.MaxIdx(sums(weights))
		weights = append(weights, splitOff(points, weights[k], parts[k].mean))
		parts[k], parts = fitGaussian(points, weights[k]), append(parts, fitGaussian(points, weights[len(parts)]))
	}
}

func sums(lists [][]float64) (totals []float64) {
	for _, list := range lists {
		totals = append(totals, floats.Sum(list))
	}
	return totals
}

// splitOff takes from weights those of the points beyond their mean, in the coordinate that varies most.
func splitOff(points *mat.Dense, weights, mean []float64) []float64 {
	variances, taken := make([]float64, len(mean)), make([]float64, len(weights))
	for j := range variances {
		variances[j] = stat.MomentAbout(2, mat.Col(nil, j, points), mean[j], weights)
	}
	j := floats.MaxIdx(variances)
	for i := range weights {
		if points.At(i, j) > mean[j] {
			taken[i], weights[i] = weights[i], 0
		}
	}
	return taken
}

// fitGaussian fits weighted points. A little of the unit Gaussian keeps it proper, however few they are.
func fitGaussian(points *mat.Dense, weights []float64) gaussian {
	const prior = 1e-4 // points
	rows, dim := points.Dims()
	g, total := gaussian{mean: make([]float64, dim)}, floats.Sum(weights)+prior
	for i, w := range weights {
		floats.AddScaled(g.mean, w/total, points.RawRowView(i))
	}
	deviations := mat.NewDense(rows, dim, nil)
	for i, w := range weights {
		floats.Scale(math.Sqrt(w/total), floats.SubTo(deviations.RawRowView(i), points.RawRowView(i), g.mean))
	}
	var covariance mat.SymDense
	covariance.SymOuterK(1, deviations.T())
	for j := range dim {
		covariance.SetSym(j, j, covariance.At(j, j)+prior/total)
	}
	g.whitener, g.logHeight = whitenerOf(&covariance, 1e-9), math.Log(total)
	for j := range dim {
		g.logHeight += math.Log(g.whitener.At(j, j))
	}
	return g
}

package fisher

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dksde/dksde/internal/compiler/kernel"
)

// Groups is the number of independent groups of paths. Their differences measure the noise of simulation.
const Groups = 32

// Tally holds sums over paths, for each group and each time at which there are data.
type Tally struct {
	bases []*Basis
	// columns counts what the functions are multiplied by: 1, T, and the functions of a path's start.
	columns int
	// mostSquared is the number of a group's first points whose functions are also multiplied by each other.
	mostSquared int
	// products and squares are the kernels for each time. Means alone need none.
	products, squares []*kernel.OuterSum
	offsets           []int // of each time's sums within a group's, and of their end
	// Sums has those of each group in turn, so that ranks can join them.
	Sums []float64
}

// newTally returns an empty Tally that multiplies functions by so many further columns.
func newTally(bases []*Basis, further, mostSquared int) *Tally {
	t := &Tally{bases: bases, columns: 1 + further, mostSquared: mostSquared, offsets: []int{0}}
	for i, b := range bases {
		size := 1 + b.Size()
		t.offsets = append(t.offsets, t.offsets[i]+size*(t.columns+min(mostSquared, 1)*size))
	}
	t.Sums = make([]float64, Groups*t.offsets[len(bases)])
	return t
}

// compile makes the kernels.
func (t *Tally) compile() (err error) {
	t.products, t.squares = make([]*kernel.OuterSum, len(t.bases)), make([]*kernel.OuterSum, len(t.bases))
	for time, b := range t.bases {
		if same := slices.IndexFunc(t.bases, func(other *Basis) bool { return other.Size() == b.Size() }); same < time {
			t.products[time], t.squares[time] = t.products[same], t.squares[same]
			continue
		}
		size := 1 + b.Size()
		if t.products[time], err = kernel.NewOuterSum(t.columns, size); err != nil {
			return err
		}
		if t.squares[time], err = kernel.NewOuterSum(size, size); err != nil {
			return err
		}
	}
	return nil
}

// part returns a group's sums at a time. Both have a row for each factor, which lists its products with 1 and the functions.
func (t *Tally) part(sums []float64, time int) (products, squares []float64) {
	sums = sums[t.offsets[time]:t.offsets[time+1]]
	split := t.columns * (1 + t.bases[time].Size())
	return sums[:split], sums[split:]
}

func (t *Tally) group(g int) []float64 { size := len(t.Sums) / Groups; return t.Sums[g*size:][:size] }

// total returns the sums over all groups.
func (t *Tally) total() []float64 {
	total := slices.Clone(t.group(0))
	for g := 1; g < Groups; g++ {
		floats.Add(total, t.group(g))
	}
	return total
}

// Recorder adds to one group of a Tally, from one goroutine. The sums are complete after Flush.
type Recorder struct {
	tally   *Tally
	sums    []float64
	times   []recording
	factors []float64
}

type recording struct {
	*evaluator
	products, squares *kernel.Terms
	unsquared         int // how many more points are squared
}

// Recorder returns that of a group.
func (t *Tally) Recorder(group int) *Recorder {
	r := &Recorder{tally: t, sums: t.group(group)}
	for time, b := range t.bases {
		at := recording{evaluator: b.newEvaluator()}
		if _, squares := t.part(r.sums, time); t.products != nil {
			if at.products, at.unsquared = t.products[time].NewTerms(), t.mostSquared-int(squares[0]); at.unsquared > 0 {
				at.squares = t.squares[time].NewTerms()
			}
		}
		r.times = append(r.times, at)
	}
	return r
}

// Add records a path's point at a time, with its further columns.
func (r *Recorder) Add(time int, point, further []float64) {
	at := &r.times[time]
	values := at.at(point)
	if at.products == nil {
		sums, _ := r.tally.part(r.sums, time)
		floats.Add(sums, values)
		return
	}
	r.factors = append(append(r.factors[:0], 1), further...)
	if at.products.Add(r.factors, values); at.unsquared > 0 {
		at.squares.Add(values, values)
		at.unsquared--
	}
}

// Flush completes the group's sums.
func (r *Recorder) Flush() {
	for time, at := range r.times {
		products, squares := r.tally.part(r.sums, time)
		if at.products != nil {
			at.products.Drain(products)
		}
		if at.squares != nil {
			at.squares.Drain(squares)
		}
	}
}

// addSquares adds to the upper triangle of the products of values.
func addSquares(squares, values []float64) {
	for i, v := range values {
		floats.AddScaled(squares[i*len(values)+i:(i+1)*len(values)], v, values[i:])
	}
}

// covarianceOf turns the sums of addSquares, whose first value is 1, into the covariance of the others.
func covarianceOf(squares []float64, size int) *mat.SymDense {
	const rounding = 1e-12
	covariance, count := mat.NewSymDense(size, nil), max(squares[0], 1)
	for i := range size {
		for j := i; j < size; j++ {
			raw := squares[(i+1)*(size+1)+j+1]
			if v := raw - squares[i+1]*squares[j+1]/count; v*v > rounding*rounding*raw*raw {
				covariance.SetSym(i, j, v/max(count-1, 1))
			}
		}
	}
	return covariance
}

// momentsOf returns the mean of the functions over some points, and their covariance over an even selection.
func (b *Basis) momentsOf(points []float64) (mean []float64, covariance *mat.SymDense) {
	const mostSquared = 1 << 13
	e, size, dim := b.newEvaluator(), 1+b.Size(), len(b.centre)
	sum, squares, rows := make([]float64, size), make([]float64, size*size), len(points)/dim
	for i := range rows {
		values := e.at(points[i*dim:][:dim])
		if floats.Add(sum, values); i%(1+rows/mostSquared) == 0 {
			addSquares(squares, values)
		}
	}
	return meanOf(sum, size-1), covarianceOf(squares, size-1)
}

// meanOf returns the means of so many functions, from sums that begin with their count.
func meanOf(sums []float64, size int) []float64 {
	return floats.ScaleTo(make([]float64, size), 1/max(sums[0], 1), sums[1:][:size])
}

// deviation returns what a group's sums add to the means of the functions, times the number of groups.
func deviation(group, total []float64, size int) []float64 {
	d := slices.Clone(group[1:][:size])
	floats.AddScaled(d, -group[0], meanOf(total, size))
	floats.Scale(Groups/max(total[0], 1), d)
	return d
}

// crossCovariance returns the covariance of the functions with the further columns, from a group's products or
// from the total. The groups' results, if times their number, have the total's as their mean.
func crossCovariance(products, total []float64, size int, times float64) *mat.Dense {
	columns, count := len(total)/(size+1)-1, max(total[0], 1)
	covariance := mat.NewDense(size, columns, nil)
	for c := range columns {
		row, columnMean := products[(c+1)*(size+1):], total[(c+1)*(size+1)]/count
		for f := range size {
			mean := total[f+1] / count
			covariance.Set(f, c, times/count*(row[f+1]-mean*row[0]-columnMean*(products[f+1]-mean*products[0])))
		}
	}
	return covariance
}

package engine

import "math"

// Folds counts the steps of Exact by the sign of |J|. A step is injective only where the sign stays the same.
type Folds struct {
	Positive, Negative int // Negative includes zero
	// Path and Time locate the first step that was not positive.
	Path int
	Time float64
}

// Add merges the counts of later paths.
func (f *Folds) Add(later Folds) {
	if f.Negative == 0 {
		f.Path, f.Time = later.Path, later.Time
	}
	f.Positive += later.Positive
	f.Negative += later.Negative
}

// invertJacobians replaces each lane's J by J⁻ᵀ.
func (t *Tile) invertJacobians() {
	v := t.inversion
	for lane, path := range t.Paths {
		t.kernel.Read(t.slots[jacobian], lane, v.matrix)
		if v.invertTransposed() {
			t.Folds.Positive++
		} else {
			t.Folds.Add(Folds{Negative: 1, Path: path, Time: t.run.Grid.Time(t.step)})
		}
		t.kernel.Write(t.slots[jacobian], lane, v.matrix)
	}
}

// inversion inverts small matrices in place, without allocating.
type inversion struct {
	matrix []float64
	pivots []int
}

func newInversion(dim int) *inversion { return &inversion{make([]float64, dim*dim), make([]int, dim)} }

// invertTransposed is Gauss–Jordan elimination with row pivoting. It reports whether the determinant is positive.
func (v *inversion) invertTransposed() bool {
	a, n := v.matrix, len(v.pivots)
	for i := range n {
		for j := range i {
			a[i*n+j], a[j*n+i] = a[j*n+i], a[i*n+j]
		}
	}
	sign := 1.0
	for k := range n {
		p := k
		for i := k + 1; i < n; i++ {
			if math.Abs(a[i*n+k]) > math.Abs(a[p*n+k]) {
				p = i
			}
		}
		pivotRow := a[k*n:][:n]
		if v.pivots[k] = p; p != k {
			sign = -sign
			for j := range pivotRow {
				pivotRow[j], a[p*n+j] = a[p*n+j], pivotRow[j]
			}
		}
		pivot := pivotRow[k]
		sign *= pivot / math.Abs(pivot) // NaN for a singular matrix
		pivotRow[k] = 1
		for j := range pivotRow {
			pivotRow[j] /= pivot
		}
		for i := range n {
			if row, factor := a[i*n:][:n], a[i*n+k]; i != k && factor != 0 {
				row[k] = 0
				for j, p := range pivotRow {
					row[j] -= factor * p
				}
			}
		}
	}
	for k := n - 1; k >= 0; k-- {
		for i, p := 0, v.pivots[k]; i < n && p != k; i++ {
			a[i*n+k], a[i*n+p] = a[i*n+p], a[i*n+k]
		}
	}
	return sign > 0
}

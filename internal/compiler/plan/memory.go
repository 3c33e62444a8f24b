package plan

import "slices"

// arena hands out runs of rows, first fit, so that temporaries reuse cache lines.
type arena struct {
	free []Span // in order, none adjacent
	end  int
}

func (a *arena) allocate(rows int) int {
	for i, s := range a.free {
		if s.End-s.First < rows && s.End != a.end {
			continue
		}
		a.end = max(a.end, s.First+rows)
		if a.free[i].First += rows; a.free[i].First >= s.End {
			a.free = slices.Delete(a.free, i, i+1)
		}
		return s.First
	}
	a.end += rows
	return a.end - rows
}

func (a *arena) release(first, rows int) {
	i, _ := slices.BinarySearchFunc(a.free, first, func(s Span, first int) int { return s.First - first })
	a.free = slices.Insert(a.free, i, Span{first, first + rows})
	for _, j := range []int{i, i - 1} {
		if j >= 0 && j+1 < len(a.free) && a.free[j].End == a.free[j+1].First {
			a.free[j].End = a.free[j+1].End
			a.free = slices.Delete(a.free, j+1, j+2)
		}
	}
}

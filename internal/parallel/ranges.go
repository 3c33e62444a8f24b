package parallel

import "context"

const rangeSize = 1 << 13

// SumRanges adds up, in order, what part returns for each of Ranges' ranges.
func SumRanges(workers, n int, part func(from, to int) float64) (sum float64) {
	parts := make([]float64, max(1, Chunks(n, rangeSize)))
	Ranges(workers, n, func(from, to int) { parts[from/rangeSize] = part(from, to) })
	for _, v := range parts {
		sum += v
	}
	return sum
}

// Ranges covers 0 to n with calls of cheap work on disjoint ranges. A short array is done on the calling goroutine.
func Ranges(workers, n int, work func(from, to int)) {
	if n <= rangeSize {
		work(0, n)
		return
	}
	_ = Each(context.Background(), min(workers, max(1, n/rangeSize/2)), Chunks(n, rangeSize), func(_, i int) error { // no job fails
		work(i*rangeSize, min((i+1)*rangeSize, n))
		return nil
	})
}

//go:build !amd64

package neighbors

var vectorised = false

func scan(blocks, queries []float32, limits *[group]distance, out *[group * lanes]distance) (int, uint64) {
	return scanGo(blocks, queries, limits, out)
}

func boxes(low, high, query []float32, limit distance, out *[lanes]distance) uint32 {
	return boxesGo(low, high, query, limit, out)
}

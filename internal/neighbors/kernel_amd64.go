package neighbors

import "golang.org/x/sys/cpu"

// vectorised says whether the AVX2 kernels are in use.
var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func scanAVX2(blocks, queries []float32, limits *[group]distance, out *[group * lanes]distance) (block int, mask uint64)

//go:noescape
func boxesAVX2(low, high, query []float32, limit distance, out *[lanes]distance) (mask uint32)

func scan(blocks, queries []float32, limits *[group]distance, out *[group * lanes]distance) (int, uint64) {
	if vectorised {
		return scanAVX2(blocks, queries, limits, out)
	}
	return scanGo(blocks, queries, limits, out)
}

func boxes(low, high, query []float32, limit distance, out *[lanes]distance) uint32 {
	if vectorised {
		return boxesAVX2(low, high, query, limit, out)
	}
	return boxesGo(low, high, query, limit, out)
}

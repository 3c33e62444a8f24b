package neighbors

import "golang.org/x/sys/cpu"

// wide says whether screenVector uses AVX-512.
var wide = cpu.X86.HasAVX512F

//go:noescape
func lowestVector(blocks, bases, queries []float32, out *[group][lanes]float32)

// lowest lowers out to the least base(p) − q·p of each query in each lane, over one block or more. It reports whether it is quick enough to have tried.
func lowest(blocks, bases, queries []float32, out *[group][lanes]float32) bool {
	if vectorised {
		lowestVector(blocks, bases, queries, out)
	}
	return vectorised
}

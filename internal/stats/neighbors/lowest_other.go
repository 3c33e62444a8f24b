//go:build !amd64

package neighbors

func lowest(_, _, _ []float32, _ *[group][lanes]float32) bool { return false }

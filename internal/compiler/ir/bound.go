package ir

import (
	"math"
	"slices"

	"github.com/dksde/dksde/internal/basic"
)

// LowerBound returns a number that no element of n falls below, whatever the inputs are. It is −Inf if n's form shows none.
func LowerBound(n *Node) float64 {
	bounds := map[*Node]float64{}
	for _, n := range Sorted(n) {
		bounds[n] = math.Inf(-1)
		if v, ok := n.Splat(); ok && basic.Finite(v) {
			bounds[n] = v
		}
		if len(n.Args) == 0 {
			continue
		}
		x, y := bounds[n.Args[0]], bounds[n.Args[len(n.Args)-1]]
		switch {
		case n.Op == Exp, n.Op == Sigmoid, n.Op == Softplus, n.Op == Sqrt, n.Op == Less, n.Op == Scatter && x >= 0:
			bounds[n] = 0
		case n.Op == Add:
			bounds[n] = min(x+y, math.MaxFloat32)
		case n.Op == Max:
			bounds[n] = max(x, y)
		case n.Op == Mul && min(x, y) >= 0:
			bounds[n] = min(x*y, math.MaxFloat32)
		case n.Op == Mul && n.Args[0] == n.Args[1]:
			bounds[n] = 0
		case n.Op == Gather && !slices.Contains(n.Index, None):
			bounds[n] = x
		}
	}
	return bounds[n]
}

package graph_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/dksde/dksde/graph"
)

// The gradient and the Laplacian of Σ xᵢ³, at three points in one call.
func Example() {
	g := gorgonia.NewGraph()
	x := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithShape(2), gorgonia.WithName("x"))
	y := gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.Cube(x))))
	gradient := gorgonia.Must(graph.Grad(y, x))
	laplacian := gorgonia.Must(graph.Divergence(gradient, x))

	f, err := graph.Compile([]*gorgonia.Node{x}, []*gorgonia.Node{gradient, laplacian})
	if err != nil {
		log.Fatal(err)
	}
	results, err := f.Call(tensor.New(tensor.WithShape(3, 2), tensor.WithBacking([]float64{1, 2, 3, 4, 5, 6})))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(results[0].Data(), results[1].Data())
	// Output: [3 12 27 48 75 108] [18 42 66]
}

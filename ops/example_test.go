package ops_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/dksde/dksde/ops"
)

// The cyclic difference x[i] − x[i−1], on gorgonia's own machine.
func Example() {
	g := gorgonia.NewGraph()
	x := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{1, 4, 9, 16})), gorgonia.WithName("x"))
	difference := gorgonia.Must(ops.Sub(x, gorgonia.Must(ops.Roll(x, 1))))

	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(difference.Value().Data())
	// Output: [-15 3 5 7]
}

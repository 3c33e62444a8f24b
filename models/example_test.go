package models_test

import (
	"fmt"
	"log"

	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/ops"
)

func ExampleLoad() {
	m, err := models.Load("lorenz5")
	if err != nil {
		log.Fatal(err)
	}
	flat, err := m.WithParam("forcing", 8)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Dim(), m.Param("forcing"), flat.Param("forcing"))
	// Output: 5 [5 6 7 8 9] [8 8 8 8 8]
}

// A neural SDE in two dimensions.
func ExampleBuilder() {
	b := models.NewBuilder(2)
	x := b.State()
	input := b.Check(ops.Concat(x, b.Time()))
	drift := b.Check(ops.Sub(b.MLP("drift", input, 32, 2), x))
	noise := b.Check(ops.Softplus(b.Param("noise", []float64{0.5})))
	m, err := b.Build(models.Spec{Drift: drift, Diffusion: noise, Standardize: true})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range m.Params() {
		fmt.Println(p.Name, p.Shape)
	}
	// Output:
	// drift.w0 [32 3]
	// drift.b0 [32]
	// drift.w1 [2 32]
	// drift.b1 [2]
	// noise []
}

func ExampleParse() {
	_, err := models.Parse("ou.toml", []byte(`dim = 1
horizon = 1
dt = 0.01
drift = "-rat * x"
diffusion = 1

[params]
rate = 2
`))
	fmt.Println(err)
	// Output: ou.toml:4:11: drift: unknown name "rat", which is not in [params] or [constants]; did you mean "rate"?
}

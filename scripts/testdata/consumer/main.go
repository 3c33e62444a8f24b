// Consumer is the program that check-install.sh builds in a module of its own.
// It trains a neural drift written in gorgonia, and links gRPC beside it.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"google.golang.org/grpc"
	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/train"
)

func newModel() (*models.Model, error) {
	const dim, width = 2, 8
	b, rng := models.NewBuilder(dim), rand.New(rand.NewPCG(1, 1))
	layer := func(name string, x *gorgonia.Node, outputs, inputs int) *gorgonia.Node {
		weights := make([]float64, outputs*inputs)
		for i := range weights {
			weights[i] = 0.3 * rng.NormFloat64()
		}
		product := b.Check(gorgonia.Mul(b.Param(name+"_weights", weights, outputs, inputs), x))
		return b.Check(gorgonia.Add(product, b.Param(name+"_bias", make([]float64, outputs), outputs)))
	}
	hidden := b.Check(gorgonia.Tanh(layer("hidden", b.State(), width, dim)))
	drift := b.Check(gorgonia.Sub(layer("output", hidden, dim, width), b.State()))
	return b.Build(models.Spec{Drift: drift, Diffusion: b.Scalar(1), Horizon: 1, Dt: 0.05})
}

func main() {
	grpc.NewServer().Stop()

	ctx, rng := context.Background(), rand.New(rand.NewPCG(2, 2))
	rows := make([][]float64, 500)
	for i := range rows {
		rows[i] = []float64{1 + 0.7*rng.NormFloat64(), -1 + 0.7*rng.NormFloat64()}
	}
	start, err := newModel()
	check(err)
	result, err := train.Fit(ctx, start, rows, train.Settings{Updates: 200, Paths: 512, LearningRate: 0.03, HoldOut: train.NoHoldOut})
	check(err)
	check(result.Model.Save("consumer.safetensors"))
	samples, err := dk.Sample(ctx, result.Model, 2000, dk.Settings{})
	check(err)

	var x, y float64
	for _, s := range samples {
		x, y = x+s[0]/float64(len(samples)), y+s[1]/float64(len(samples))
	}
	fmt.Printf("gRPC %s; the samples' mean is (%.2f, %.2f)\n", grpc.Version, x, y)
	if !((x-1)*(x-1)+(y+1)*(y+1) < 0.3*0.3) {
		log.Fatal("training did not move it from (0, 0) to (1, -1)")
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

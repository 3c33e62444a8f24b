// Known-physics adds a network to a known spring, and learns from end points
// alone the force that the spring leaves out.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/plots"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/train"
)

// withDrift returns a model with the known start, noise and horizon.
func withDrift(drift string) *models.Model {
	m, err := models.Parse("spring.toml", fmt.Appendf(nil, `
dim = 1
horizon = 1
dt = 0.02
drift = %q
diffusion = "0.8"

[constants]
k = 2
`, drift))
	check(err)
	return m
}

func main() {
	ctx := context.Background()
	truth := withDrift("-k * x + 2 * sin(2 * x) + 0.5")
	spring := withDrift("-k * x")
	hybrid := withDrift("-k * x + mlp(2 * x, 16, 16, 1)")

	data, err := dk.Sample(ctx, truth, 4000, dk.Settings{Seed: 1})
	check(err)
	result, err := train.Fit(ctx, hybrid, data, train.Settings{
		Seed: 1, Updates: 400, Paths: 1024, Neighbors: 4, LearningRate: 0.02,
		HoldOut: train.NoHoldOut, Precision: dk.Float32,
	})
	check(err)

	// Nothing can be learned where no path goes, so compare where most of the data lie.
	grid := floats.Span(make([]float64, 40), -1.2, 1.5)
	missing := plots.Series{Name: "truth", X: grid}
	learned := plots.Series{Name: "learned", X: grid}
	for _, x := range grid {
		missing.Y = append(missing.Y, 2*math.Sin(2*x)+0.5)
		learned.Y = append(learned.Y, driftAt(ctx, result.Model, x)-driftAt(ctx, spring, x))
	}
	root := math.Sqrt(float64(len(grid)))
	before, after := floats.Norm(missing.Y, 2)/root, floats.Distance(learned.Y, missing.Y, 2)/root
	fmt.Printf("RMS error of the force on [-1.2, 1.5]\n  spring alone        %.2f\n  spring and network  %.2f\n", before, after)

	histogram := func(name string, m *models.Model, seed uint64) plots.Series {
		rows, err := dk.Sample(ctx, m, len(data), dk.Settings{Seed: seed})
		check(err)
		return plots.Series{Kind: plots.Histogram, Name: name, X: slices.Concat(rows...)}
	}
	check(plots.Figure{Panels: []plots.Panel{
		{XLabel: "x", YLabel: "missing force", Series: []plots.Series{missing, learned}},
		{XLabel: "x at the horizon", YLabel: "density", Series: []plots.Series{
			{Kind: plots.Histogram, Name: "data", X: slices.Concat(data...)}, histogram("learned", result.Model, 2), histogram("spring alone", spring, 3),
		}},
	}}.Save("force.png"))
	if !(after < before/5) {
		log.Fatal("the learned force is off")
	}
}

// driftAt reads the drift off one Euler step from x. The step's noise depends only
// on the seed, so it cancels between two models with the same diffusion.
func driftAt(ctx context.Context, m *models.Model, x float64) float64 {
	step, err := m.WithHorizon(m.Dt())
	check(err)
	end, err := dk.Sample(ctx, step, 1, dk.Settings{Start: func(_ *rand.Rand, start, _, _ []float64) { start[0] = x }})
	check(err)
	return (end[0][0] - x) / m.Dt()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

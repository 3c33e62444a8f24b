package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/dksde/dksde/bench/internal/tools"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/engine/bridges"
	"github.com/dksde/dksde/internal/model/bridge"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/train"
)

// defaultModel times whole updates on bridges, with the optimizer, and whole samples, with their decoding.
func (b *bench) defaultModel() {
	const rows, numbers, updates, samples = 17_000, 10, 150, 4096
	ctx, data, batch := context.Background(), flaggedTable(rows, numbers), bridge.DefaultBatch(rows)
	labels := append(make([][]string, numbers), []string{"no", "yes"})
	var trained *models.Model
	update := contender{"train.Fit", func() float64 {
		var began time.Time
		var elapsed time.Duration
		trained = tools.Must(train.Fit(ctx, tools.Must(models.Neural(len(data[0]), rows)), data, train.Settings{
			Updates: 1 + updates, ChainUpdates: train.NoChainUpdates, HoldOut: train.NoHoldOut, Labels: labels, NoProgressModel: true,
			Progress: func(train.Progress) {
				if began.IsZero() {
					began = time.Now()
				}
				elapsed = time.Since(began)
			},
		})).Model
		return float64(elapsed) / float64(updates*batch)
	}}
	update.measure() // builds the network, which PyTorch's must match
	d := tools.Definition(trained)
	widths := strings.Join(basic.Map(tools.HiddenWidths(d), strconv.Itoa), ",")
	peer := b.torch("torch_bridge.py", fmt.Sprint(numbers), "2", fmt.Sprint(batch), fmt.Sprint(tools.NetworkSize(d)), widths)
	title := fmt.Sprintf("An update of the default model on bridges: %d of 17,000 rows with ten numbers and a flag", batch)
	perRow := compare(title, "ns a row", append([]contender{update}, peer...)...)[update.name]
	fmt.Printf("  %d parameters\n", tools.NetworkSize(d))
	b.printShare(tools.Must(bridges.NewRegression(d, nil, kernel.Float32, 1, parallel.Ranks{})).MultiplyAdds(), perRow)

	step := newRun(d, engine.Config{Precision: kernel.Float32}, kernel.Available()[0])
	sample := contender{"dk.Sample", func() float64 {
		return perUnit(samples, func() { tools.Must(dk.Sample(ctx, trained, samples, dk.Settings{})) })
	}}
	perRow = compare("Sampling that model", "ns a row", sample)[sample.name]
	fmt.Printf("  %.0f rows a second\n", 1e9/perRow)
	b.printShare(step.Grid.Steps*step.Program.MultiplyAdds(), perRow)
	compare("One row of that model at a time", "ms", contender{"dk.Sample", func() float64 {
		return perUnit(1, func() { tools.Must(dk.Sample(ctx, trained, 1, dk.Settings{})) }) / 1e6
	}})
}

// flaggedTable has the shape of the MAGIC table: skewed, correlated numbers with four decimals, and then a flag.
func flaggedTable(rows, numbers int) [][]float64 {
	rng, table := rand.New(rand.NewPCG(1, 0)), make([][]float64, rows)
	for i := range table {
		flag, shared := float64(rng.IntN(3)/2), rng.NormFloat64()
		for range numbers {
			table[i] = append(table[i], math.Round(1e5*math.Exp((flag+shared+rng.NormFloat64())/3))/1e4)
		}
		table[i] = append(table[i], flag)
	}
	return table
}

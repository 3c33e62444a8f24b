package main

import (
	"context"
	"embed"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/bench/internal/tools"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/table"
	"github.com/dksde/dksde/train"
)

//go:embed dynamics
var dynamics embed.FS

func loadDynamics(name string) *models.Model {
	if slices.Contains(models.Builtins(), name) {
		return tools.Must(models.Load(name))
	}
	return tools.Must(models.Parse(name, tools.Must(dynamics.ReadFile("dynamics/"+name+".toml"))))
}

// observe returns snapshots of the first columns of a model, each from paths of its own.
func observe(m *models.Model, times []float64, rows, columns int, seed uint64) []train.Snapshot {
	paths := tools.Must(dk.SamplePaths(context.Background(), m, dk.PathQuery{Paths: rows * len(times), Times: times}, dk.Settings{Seed: seed}))
	snapshots := make([]train.Snapshot, len(times))
	for i, time := range times {
		snapshots[i] = train.Snapshot{Time: time, Rows: basic.Map(paths[i*rows:][:rows], func(path [][]float64) []float64 { return path[i][:columns] })}
	}
	return snapshots
}

// push returns where a model takes rows.
func push(m *models.Model, from train.Snapshot, to float64, paths int, seed uint64) [][]float64 {
	q := dk.PathQuery{Paths: paths, From: from.Rows, FromTime: from.Time, Times: []float64{to}}
	return slices.Concat(tools.Must(dk.SamplePaths(context.Background(), m, q, dk.Settings{Seed: seed}))...)
}

// fitWithout trains the default model on all snapshots but one.
func fitWithout(snapshots []train.Snapshot, held int, seed uint64) (m *models.Model, seconds float64) {
	began, others := time.Now(), slices.Delete(slices.Clone(snapshots), held, held+1)
	start := tools.Must(train.NeuralDrift(others, train.DriftSettings{}))
	return tools.Must(train.FitSnapshots(context.Background(), start, others, train.Settings{Seed: seed})).Model, time.Since(began).Seconds()
}

// scoreSnapshots runs the tests of training on snapshots that are wanted.
func scoreSnapshots() {
	if wanted("lotka-volterra") {
		recoverLotkaVolterra()
	}
	if !wanted("courses") && !wanted("eb5") {
		return
	}
	python := tools.Python("ot")
	if python == "" {
		fmt.Println("skipping courses and eb5: no python3 has the module ot")
		return
	}
	if wanted("courses") {
		scoreCourses(python)
	}
	if wanted("eb5") && *folder == "" {
		fmt.Println("skipping eb5: -data names no folder with eb5.csv")
	} else if wanted("eb5") {
		scoreEB5(python)
	}
}

func scoreEB5(python string) {
	data := tools.Must(table.ReadFile(filepath.Join(*folder, "eb5.csv"), table.Options{}))
	snapshots := tools.Must(train.GroupByTime(data.Slices(), slices.Index(data.Columns, "time")))
	fmt.Println("\neb5: 1-Wasserstein distance at a held-out time, from the cells of the time before")
	var means, seconds []float64
	for seed := range uint64(*splits) {
		var pairs [][][]float64
		for held := 1; held <= 3; held++ {
			m, took := fitWithout(snapshots, held, seed)
			pairs, seconds = append(pairs, push(m, snapshots[held-1], snapshots[held].Time, 0, seed), snapshots[held].Rows), append(seconds, took)
		}
		distances := wasserstein(python, pairs)
		means = append(means, stat.Mean(distances, nil))
		fmt.Printf("  seed %d: %.3f, mean %.3f\n", seed, distances, means[seed])
	}
	fmt.Printf("  mean %s; a fit takes %.0f s, and at most %.0f s\n", summary(means), stat.Mean(seconds, nil), slices.Max(seconds))
}

// wasserstein returns the distance between the first two tables, the next two, and so on.
func wasserstein(python string, tables [][][]float64) []float64 {
	scratch := tools.Must(os.MkdirTemp("", "dksde-bench"))
	defer os.RemoveAll(scratch)
	command := []string{python, tools.Peer("wasserstein.py")}
	for i, rows := range tables {
		command = append(command, filepath.Join(scratch, fmt.Sprint(i, ".npy")))
		saveNPY(command[len(command)-1], rows)
	}
	return basic.Map(strings.Fields(tools.Must(tools.Output(command...))), func(text string) float64 { return tools.Must(strconv.ParseFloat(text, 64)) })
}

// recoverLotkaVolterra starts each parameter at twice or half its true value, at random.
func recoverLotkaVolterra() {
	truth := loadDynamics("lotka-volterra")
	fmt.Printf("\nLotka–Volterra from six snapshots of 200 rows: each error and standard error, in percent of the truth\n")
	for _, observed := range []int{2, 1} {
		fmt.Printf("  observing %s\n", strings.Join(truth.Columns()[:observed], " and "))
		for seed := range uint64(*splits) {
			start, rng, began := truth, rand.New(rand.NewPCG(seed, 1)), time.Now()
			for _, p := range truth.Params() {
				start = tools.Must(start.WithParam(p.Name, basic.Map(p.Values, func(v float64) float64 { return math.Ldexp(v, 2*rng.IntN(2)-1) })...))
			}
			snapshots := observe(truth, []float64{1, 2, 3, 4, 5, 6}, 200, observed, seed)
			result := tools.Must(train.FitSnapshots(context.Background(), start, snapshots, train.Settings{Seed: seed, Columns: truth.Columns()[:observed]}))
			for _, p := range truth.Params() {
				fmt.Print("    ", p.Name)
				for i, v := range result.Model.Param(p.Name) {
					fmt.Printf(" %+3.0f ± %2.0f", 100*(v/p.Values[i]-1), 100*result.StdErr(p.Name)[i]/p.Values[i])
				}
			}
			fmt.Printf("    %.0f s\n", time.Since(began).Seconds())
		}
	}
}

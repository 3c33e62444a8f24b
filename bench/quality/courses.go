package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/train"
)

// course is a simulated time course. The defaults of train.NeuralDrift and train.FitSnapshots were chosen on these.
type course struct {
	model string
	// lineage, if not 0, is the number of columns of a random lineage that stands in for a model.
	lineage int
	// overlaps makes a lineage slow and blurred, so that its snapshots have much in common.
	overlaps bool
	times    []float64
	rows     int
	held     int // the index of the time that is held out
	// batchEffect shifts each snapshot at random by this share of its spread, as separate experiments are.
	batchEffect float64
}

var courses = []course{
	{model: "branches", times: []float64{0, 1, 2, 3, 4}, rows: 2000, held: 1},
	{model: "branches", times: []float64{0, 1, 2, 3, 4}, rows: 2000, held: 2, batchEffect: 0.2},
	{model: "cycle", times: []float64{0, 0.5, 1.2, 2, 2.6, 3.5, 4}, rows: 400, held: 3},
	{model: "wells", times: []float64{0, 0.5, 1, 1.5, 2}, rows: 500, held: 2},
	{model: "swirl", times: []float64{0, 0.2, 0.4, 0.6, 0.8}, rows: 1000, held: 3},
	{model: "flight", times: []float64{0, 1000, 2000, 3000, 4000}, rows: 300, held: 2},
	{model: "relaxation", times: []float64{0, 1, 3, 10, 30, 100}, rows: 500, held: 3},
	{model: "lotka-volterra", times: []float64{0, 1, 2, 3, 4, 5}, rows: 60, held: 2},
	{model: "lineage", lineage: 3, times: []float64{0, 1, 2, 3, 4}, rows: 1000, held: 2},
	{model: "lineage", lineage: 4, times: []float64{0, 1, 2, 3}, rows: 3000, held: 1, batchEffect: 0.1},
	{model: "lineage", lineage: 5, times: []float64{0, 1, 2, 3, 4}, rows: 3000, held: 3, batchEffect: 0.2},
	{model: "lineage", lineage: 5, times: []float64{0, 1, 2, 3, 4}, rows: 3000, held: 1, batchEffect: 0.2},
	{model: "lineage", lineage: 6, times: []float64{0, 1, 2, 3, 4}, rows: 2000, held: 2, batchEffect: 0.1},
	{model: "lineage", lineage: 10, times: []float64{0, 0.5, 1.5, 2.5, 3, 4}, rows: 1500, held: 2, batchEffect: 0.2},
	{model: "slow lineage", lineage: 4, overlaps: true, times: []float64{0, 1, 2, 3, 4}, rows: 3000, held: 1, batchEffect: 0.1},
	{model: "slow lineage", lineage: 5, overlaps: true, times: []float64{0, 1, 2, 3, 4}, rows: 3000, held: 2, batchEffect: 0.1},
	{model: "slow lineage", lineage: 6, overlaps: true, times: []float64{0, 1, 2, 3, 4}, rows: 3000, held: 3, batchEffect: 0.1},
}

// draw returns snapshots of so many rows. The course's index chooses its lineage, if it is one.
func (c course) draw(index, rows int, seed uint64) []train.Snapshot {
	if c.lineage > 0 {
		return newLineage(c.lineage, c.overlaps, uint64(index)).observe(c.times, rows, seed)
	}
	truth := loadDynamics(c.model)
	return observe(truth, c.times, rows, truth.Dim(), seed)
}

// lineage imitates sequenced cells, which follow no SDE: they move down a tree of curves at their own
// speeds, some branches outgrow others, and each measurement has a scatter of its own.
type lineage struct {
	// steps and bends hold a curve for each node of a binary tree, whose root is 1.
	steps, bends [][]float64
	// growth is how fast the log odds of a node's second child rise, and scatter the noise along its curve.
	growth, scatter []float64
	// A cell has passed about head + speed·t curves. Their spreads are absolute and relative.
	head, headSpread, speed, speedSpread float64
}

func newLineage(dim int, overlaps bool, seed uint64) lineage {
	const nodes = 16
	l, scatter := lineage{head: 0.3, headSpread: 0.3, speed: 0.65, speedSpread: 0.3}, 0.25
	if overlaps {
		l, scatter = lineage{head: 0.5, headSpread: 0.45, speed: 0.45, speedSpread: 0.35}, 0.33
	}
	rng := rand.New(rand.NewPCG(seed, 2))
	vector := func(length float64) []float64 {
		return basic.Map(make([]float64, dim), func(float64) float64 { return length * rng.NormFloat64() / math.Sqrt(float64(dim)) })
	}
	for range nodes {
		l.steps, l.bends = append(l.steps, vector(2.5)), append(l.bends, vector(1))
		l.growth, l.scatter = append(l.growth, 0.5*rng.NormFloat64()), append(l.scatter, scatter*math.Exp(0.4*rng.NormFloat64()))
	}
	return l
}

func (l lineage) observe(times []float64, rows int, seed uint64) []train.Snapshot {
	rng := rand.New(rand.NewPCG(seed, 3))
	return basic.Map(times, func(time float64) train.Snapshot {
		return train.Snapshot{Time: time, Rows: basic.Map(make([][]float64, rows), func([]float64) []float64 { return l.cell(time, rng) })}
	})
}

func (l lineage) cell(time float64, rng *rand.Rand) []float64 {
	x, node := make([]float64, len(l.steps[0])), 1
	left := math.Abs(l.head + l.headSpread*rng.NormFloat64() + l.speed*time*math.Exp(l.speedSpread*rng.NormFloat64()))
	for ; left > 1 && 2*node < len(l.steps); left-- {
		floats.Add(x, l.steps[node])
		odds := math.Exp(l.growth[node] * (time - 2))
		if node *= 2; rng.Float64() < odds/(1+odds) {
			node++
		}
	}
	left = min(left, 1)
	for j := range x {
		x[j] += left*l.steps[node][j] + 2*left*(1-left)*l.bends[node][j] + l.scatter[node]*rng.NormFloat64()
	}
	return x
}

// scoreCourses measures against fresh rows of the true model, in units of their spread.
func scoreCourses(python string) {
	const testRows = 1000
	var pairs [][][]float64
	var seconds []float64
	for i, c := range courses {
		seed := uint64(i)
		snapshots, last := c.draw(i, c.rows, seed), len(c.times)-1
		fresh, again := c.draw(i, testRows, 100+seed), c.draw(i, testRows, 200+seed)
		rng := rand.New(rand.NewPCG(seed, 0))
		for k := range snapshots {
			for j, spread := range spreads(fresh[k].Rows) {
				shift := c.batchEffect * spread * rng.NormFloat64()
				for _, row := range slices.Concat(snapshots[k].Rows, fresh[k].Rows, again[k].Rows) {
					row[j] += shift
				}
			}
		}
		m, took := fitWithout(snapshots, c.held, seed)
		seconds = append(seconds, took)
		against := func(k int, rows [][]float64) {
			units := spreads(fresh[k].Rows)
			pairs = append(pairs, divided(rows, units), divided(fresh[k].Rows, units))
		}
		against(c.held, push(m, snapshots[c.held-1], c.times[c.held], testRows, seed))
		against(c.held, again[c.held].Rows)
		against(last, push(m, snapshots[0], c.times[last], testRows, seed))
		against(last, again[last].Rows)
	}
	fmt.Println("\nSimulated courses: 1-Wasserstein distance in spreads, with the true model's in brackets")
	fmt.Printf("%-15s %5s  %-15s %-15s %s\n", "model", "rows", "held-out time", "last time", "training time")
	var held, last []float64
	for i, d := range slices.Collect(slices.Chunk(wasserstein(python, pairs), 4)) {
		fmt.Printf("%-15s %5d  %.3f (%.3f)   %.3f (%.3f)   %.0f s\n", courses[i].model, courses[i].rows, d[0], d[1], d[2], d[3], seconds[i])
		held, last = append(held, d[0]), append(last, d[2])
	}
	fmt.Printf("%-21s  %-15.3f %.3f\n", "geometric mean", stat.GeometricMean(held, nil), stat.GeometricMean(last, nil))
}

func spreads(rows [][]float64) (sd []float64) {
	for j := range rows[0] {
		sd = append(sd, stat.StdDev(basic.Map(rows, func(row []float64) float64 { return row[j] }), nil))
	}
	return sd
}

func divided(rows [][]float64, units []float64) [][]float64 {
	return basic.Map(rows, func(row []float64) []float64 { return floats.DivTo(make([]float64, len(row)), row, units) })
}

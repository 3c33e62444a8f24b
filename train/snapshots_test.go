package train_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/clustertest"
	"github.com/dksde/dksde/internal/testkit/modeltest"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/train"
)

// normals returns snapshots of one column, with the mean and standard deviation that law gives for each time.
func normals(rows int, law func(time float64) (mean, sd float64), times ...float64) []train.Snapshot {
	rng := rand.New(rand.NewPCG(1, 2))
	return basic.Map(times, func(time float64) (s train.Snapshot) {
		mean, sd := law(time)
		for s.Time = time; len(s.Rows) < rows; {
			s.Rows = append(s.Rows, []float64{mean + sd*rng.NormFloat64()})
		}
		return s
	})
}

func widening(time float64) (mean, sd float64) { return 3 * time, 1 + time }

func fitSnapshots(t *testing.T, m *models.Model, snapshots []train.Snapshot, s train.Settings) *train.Result {
	t.Helper()
	result, err := train.FitSnapshots(t.Context(), m, snapshots, s)
	testkit.NoError(t, err)
	return result
}

func smallDrift(snapshots []train.Snapshot) *models.Model {
	return modeltest.Must(train.NeuralDrift(snapshots, train.DriftSettings{Hidden: []int{12}}))
}

// Learn how fast a population grows, from unpaired samples at two times.
func ExampleFitSnapshots() {
	var rows [][]float64 // a time, then a size
	for i := range 200 {
		rank := float64(i) / 200
		rows = append(rows, []float64{10, 20 + 10*rank}, []float64{20, 50 + 20*rank})
	}
	snapshots, err := train.GroupByTime(rows, 0)
	if err != nil {
		log.Fatal(err)
	}
	start, err := train.NeuralDrift(snapshots, train.DriftSettings{Hidden: []int{8}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := train.FitSnapshots(context.Background(), start, snapshots, train.Settings{Updates: 100, Paths: 256})
	if err != nil {
		log.Fatal(err)
	}
	drift, err := result.Model.Drift(15, [][]float64{{42.5}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a middling size grows by %.0f in ten units of time\n", 5*math.Round(2*drift[0][0]))
	// Output: a middling size grows by 35 in ten units of time
}

func TestSnapshotsGiveTheLikeliestParametersInAnyUnits(t *testing.T) {
	// Only the second coordinate is seen: a Brownian motion with drift, from a point.
	const speed, noise, rows = 0.003, 0.02, 400
	times := []float64{100, 250, 900}
	snapshots := normals(rows, func(time float64) (float64, float64) { return speed * time, noise * math.Sqrt(time) }, times...)
	var sum, squares float64
	for _, s := range snapshots {
		sum += stat.Mean(slices.Concat(s.Rows...), nil)
	}
	likeliestSpeed := sum / (100 + 250 + 900)
	for _, s := range snapshots {
		squares += stat.MomentAbout(2, slices.Concat(s.Rows...), likeliestSpeed*s.Time, nil) / s.Time / 3
	}
	m := modeltest.Parse("dim = 2\nhorizon = 1\ndt = 40\ncolumns = ['hidden', 'seen']\ndrift = '[0, speed]'\ndiffusion = '[0.01, noise]'\n" +
		"[params]\nspeed = -0.001\nnoise = 0.05\n[initial]\nstd = 0")
	result := fitSnapshots(t, m, snapshots, train.Settings{Columns: []string{"seen"}, Updates: 300, Paths: 512})
	// The standard errors are those of maximum likelihood, which is on the same rows.
	testkit.WithinSE(t, "speed", result.Model.Param("speed")[0], likeliestSpeed, noise/math.Sqrt(rows*1250), 2)
	testkit.WithinSE(t, "noise", result.Model.Param("noise")[0], math.Sqrt(squares), noise/math.Sqrt(6*rows), 2)
	if result.Model.Horizon() != 900 || result.Rows != 3*rows || len(result.Warnings) > 0 {
		t.Errorf("the horizon is %v after %d rows, with warnings %q", result.Model.Horizon(), result.Rows, result.Warnings)
	}
}

func TestParametersThatTradeOffEndAtTheLikeliestValues(t *testing.T) {
	// At these times, a speed and an acceleration do nearly the same. Euler's chain is Gaussian, with a mean that is linear in both.
	const rows, dt = 300, 0.5
	effects := func(time float64) []float64 { return []float64{time, time * (time - dt) / 2} }
	snapshots := normals(rows, func(time float64) (float64, float64) {
		return floats.Dot(effects(time), []float64{2, 1}), math.Sqrt(1 + time)
	}, 8, 9, 10)
	design, means := mat.NewDense(3, 2, nil), mat.NewVecDense(3, nil)
	for i, s := range snapshots {
		precision := math.Sqrt(rows / (1 + s.Time))
		floats.ScaleTo(design.RawRowView(i), precision, effects(s.Time))
		means.SetVec(i, precision*stat.Mean(slices.Concat(s.Rows...), nil))
	}
	var likeliest mat.VecDense
	var covariance mat.Dense
	covariance.Mul(design.T(), design)
	testkit.NoError(t, errors.Join(likeliest.SolveVec(design, means), covariance.Inverse(&covariance)))
	m := modeltest.Parse("dim = 1\ndt = 0.5\ndrift = 'speed + gain * t'\ndiffusion = '1'\n[params]\nspeed = 4\ngain = 0.5")
	result := fitSnapshots(t, m, snapshots, train.Settings{Updates: 100})
	for j, name := range []string{"speed", "gain"} {
		se := math.Sqrt(covariance.At(j, j))
		testkit.WithinSE(t, name, result.Model.Param(name)[0], likeliest.AtVec(j), se, 1)
		testkit.Close(t, "standard error over the exact one", []float64{result.StdErr(name)[0] / se}, []float64{1}, 0.3)
	}
}

func TestTheNeuralDriftFollowsATinyCloudAndLeavesOverlappingOnesToItsNetwork(t *testing.T) {
	for speed, untrained := range map[float64]float64{0.3: 0, 5: 5, 1000: 1000} {
		snapshots := normals(2000, func(time float64) (float64, float64) { return speed * time, 1 }, 0, 1, 2)
		m := smallDrift(snapshots)
		drift := modeltest.Must(m.Drift(0.5, [][]float64{{speed / 2}}))
		testkit.WithinSE(t, "the untrained drift", drift[0][0], untrained, math.Sqrt(2.0/2000), 4)
		rows := sample(t, fitSnapshots(t, m, snapshots, train.Settings{Updates: 150, Paths: 256}).Model, 2000)
		if mean, sd := stat.MeanStdDev(slices.Concat(rows...), nil); math.Abs(mean-2*speed) > 0.25 || math.Abs(sd-1) > 0.15 {
			t.Errorf("at speed %v the last mean is %.5g and the sd %.3g, want %v and 1", speed, mean, sd, 2*speed)
		}
	}
}

func TestTheNeuralDriftInterpolatesInAnyUnitsOfTime(t *testing.T) {
	for _, clock := range []struct{ zero, unit float64 }{{0, 1}, {-3000, 2000}, {1.7e9, 0.5}} {
		snapshots := normals(600, widening, 0, 1, 3)
		for i := range snapshots {
			snapshots[i].Time = clock.zero + clock.unit*snapshots[i].Time
		}
		m := fitSnapshots(t, smallDrift(snapshots), snapshots, train.Settings{Updates: 100, Paths: 256}).Model
		// The path of least energy between normal laws moves the mean and the standard deviation in straight lines.
		paths, err := dk.SamplePaths(t.Context(), m, dk.PathQuery{Paths: 3000, Times: []float64{clock.zero + 2*clock.unit}}, dk.Settings{})
		testkit.NoError(t, err)
		mean, sd := stat.MeanStdDev(basic.Map(paths, func(path [][]float64) float64 { return path[0][0] }), nil)
		if math.Abs(mean-6) > 0.4 || math.Abs(sd-3) > 0.4 {
			t.Errorf("with %v the mean is %.3g and the sd %.3g, want 6 and 3", clock, mean, sd)
		}
	}
}

func TestThePenaltyHoldsTheNetworkBack(t *testing.T) {
	// One peak splits into two, with the same mean and spread.
	snapshots := normals(500, func(time float64) (float64, float64) { return 0, 1 - 0.8*time }, 0, 1)
	for i, row := range snapshots[1].Rows {
		row[0] += 0.98 * float64(1-i%2*2)
	}
	between := func(penalty float64) (share float64) {
		m := modeltest.Must(train.NeuralDrift(snapshots, train.DriftSettings{Hidden: []int{32, 32}}))
		m = fitSnapshots(t, m, snapshots, train.Settings{Updates: 200, Paths: 256, Penalty: penalty}).Model
		for _, row := range sample(t, m, 2000) {
			if math.Abs(row[0]) < 0.5 {
				share += 1.0 / 2000
			}
		}
		return share
	}
	if usual, held := between(0), between(100); usual > 0.12 || held < 0.3 {
		t.Errorf("%.3g of the samples lie between the peaks, want few; with a heavy penalty %.3g do, want a normal law's 0.37", usual, held)
	}
}

func TestSnapshotsResumeAndShareRanksAndWorkers(t *testing.T) {
	snapshots := normals(70, widening, 0, 0.3, 1, 1.2)
	formula := modeltest.Parse("dim = 1\ndt = 0.1\ndrift = 'v'\ndiffusion = 's'\n[params]\nv = 2\ns = 1")
	for _, m := range []*models.Model{smallDrift(snapshots), formula} {
		settings := train.Settings{Updates: 12, Paths: 70, Batch: 50, Workers: 1}
		want := fitSnapshots(t, m, snapshots, settings)
		settings.Checkpoint, settings.Resume, settings.Workers = filepath.Join(t.TempDir(), "checkpoint"), true, 3
		ctx, cancel := context.WithCancel(t.Context())
		interrupted := settings
		interrupted.Progress = func(p train.Progress) {
			if p.Update == 5 {
				cancel()
			}
		}
		if _, err := train.FitSnapshots(ctx, m, snapshots, interrupted); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v, want cancellation", err)
		}
		cancel()
		moved := slices.Clone(snapshots)
		moved[1].Time = 0.4
		_, err := train.FitSnapshots(t.Context(), m, moved, settings)
		testkit.ErrorContains(t, err, "data checksum")
		for _, got := range clustertest.Run(3, func(g cluster.Group) *train.Result {
			shared := settings
			shared.Group = g
			result, err := train.FitSnapshots(t.Context(), m, snapshots, shared)
			if err != nil {
				t.Error(err)
			}
			return result
		}) {
			checkSame(t, got, want)
		}
	}
}

func TestOddSnapshotsWorkOrSayWhy(t *testing.T) {
	formula := modeltest.Parse("dim = 1\ndt = 0.1\ndrift = 'v'\ndiffusion = 1\n[params]\nv = 2")
	quick := train.Settings{Updates: 3, Paths: 64}
	fitSnapshots(t, formula, normals(50, widening, 0.5), quick)
	thin := append(normals(50, widening, 0, 2), normals(1, widening, 1)...)
	checkWarning(t, fitSnapshots(t, smallDrift(thin), thin, quick), "time 1 has too few rows (1)")
	checkWarning(t, fitSnapshots(t, formula, normals(50, func(float64) (float64, float64) { return 50, 1 }, 1), quick), "the fit is poor")

	for want, snapshots := range map[string][]train.Snapshot{
		"no snapshots": nil, "before the model's start": normals(9, widening, -1, 1), "no change to learn": normals(9, widening, 0),
		"join their rows": normals(9, widening, 1, 1), "no rows": normals(0, widening, 1), "must be finite": {{Time: math.NaN(), Rows: [][]float64{{1}}}},
		"12 rows have 12 different times": normals(1, widening, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12),
		"NaN or infinite":                 {{Time: 1, Rows: [][]float64{{math.NaN()}}}}, "dimension 1": {{Time: 1, Rows: [][]float64{{1, 2}}}},
	} {
		_, err := train.FitSnapshots(t.Context(), formula, snapshots, quick)
		testkit.ErrorContains(t, err, want)
	}
	for want, s := range map[string]train.Settings{"stationary": {Stationary: true}, "held out": {HoldOut: 0.2}, "penalty": {Penalty: -2}} {
		_, err := train.FitSnapshots(t.Context(), formula, thin, s)
		testkit.ErrorContains(t, err, want)
	}
	_, err := train.FitSnapshots(t.Context(), modeltest.Must(models.Neural(1, 100)), thin, quick)
	testkit.ErrorContains(t, err, "NeuralDrift")
	_, err = train.Fit(t.Context(), formula, [][]float64{{1}}, train.Settings{Penalty: 1})
	testkit.ErrorContains(t, err, "belongs to snapshots")
	_, err = train.NeuralDrift(thin[:1], train.DriftSettings{})
	testkit.ErrorContains(t, err, "two times or more")
	_, err = train.NeuralDrift(normals(9, func(time float64) (float64, float64) { return time, 0 }, 0, 1), train.DriftSettings{})
	testkit.ErrorContains(t, err, "no spread")
}

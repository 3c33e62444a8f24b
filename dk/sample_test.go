package dk_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/clustertest"
	"github.com/dksde/dksde/internal/testkit/modeltest"
	"github.com/dksde/dksde/models"
)

func TestSamplesMatchTheClosedForm(t *testing.T) {
	mean, variance := defaultOU.moments()
	for _, precision := range []dk.Precision{dk.Float64, dk.Float32} {
		checkMoments(t, modeltest.Column(sample(t, defaultOU.model(), 100_000, dk.Settings{Precision: precision}), 0), mean, variance)
	}
}

func TestRowsDependOnlyOnSeedAndIndex(t *testing.T) {
	m := modeltest.Must(models.Load("lorenz5"))
	want := sample(t, m, 3001, dk.Settings{Seed: 3, Workers: 1})
	var callers sync.WaitGroup
	for workers, n := range map[int]int{2: 3001, 3: 1, 7: 1500} {
		callers.Go(func() {
			if got, err := dk.Sample(t.Context(), m, n, dk.Settings{Seed: 3, Workers: workers}); err != nil || !reflect.DeepEqual(got, want[:n]) {
				t.Errorf("%d workers give other rows (error %v)", workers, err)
			}
		})
	}
	callers.Wait()
	for rank, got := range clustertest.Run(3, func(g cluster.Group) [][]float64 {
		return modeltest.Must(dk.Sample(t.Context(), m, len(want), dk.Settings{Seed: 3, Group: g}))
	}) {
		if !reflect.DeepEqual(got, want) {
			t.Errorf("rank %d has other rows", rank)
		}
	}
}

func TestHorizonIsReachedExactly(t *testing.T) {
	for dt, steps := range map[float64]float64{0.1: 10, 0.3: 4, 2: 1} {
		// The second coordinate compounds once a step, which counts them.
		m := modeltest.Parse("dim = 2\nhorizon = 1\ndt = %g\ndrift = '[1, x[1]]'\ndiffusion = '0'\n[initial]\nmean = '[0, 1]'\nstd = '0'", dt)
		testkit.Close(t, "end", sample(t, m, 1, dk.Settings{})[0], []float64{1, math.Pow(1+1/steps, steps)}, 1e-14)
	}
}

func TestTinyTimeScalesWork(t *testing.T) {
	m := modeltest.Parse("dim = 1\nhorizon = 1e-11\ndt = 1e-14\ndrift = '-1e11 * x'\ndiffusion = '0'\n[initial]\nmean = '1'\nstd = '0'")
	for _, precision := range []dk.Precision{dk.Float64, dk.Float32} {
		testkit.Close(t, "end", sample(t, m, 1, dk.Settings{Precision: precision})[0], []float64{1 / math.E}, 2e-4) // Euler's error is 1.8e-4
	}
}

func TestFloat32KeepsTimeOverManySteps(t *testing.T) {
	// x relaxes onto t within a step, so it shows the last time that the drift saw.
	m := modeltest.Parse("dim = 1\nhorizon = 300\ndt = 0.001\ndrift = '1000 * (t - x)'\ndiffusion = '0'")
	testkit.Close(t, "end", sample(t, m, 1, dk.Settings{Precision: dk.Float32})[0], []float64{299.999}, 2e-7)
}

func TestSeedsAndCoordinatesAreIndependent(t *testing.T) {
	const n = 20_000
	m := modeltest.Parse("dim = 2\ndrift = '0'\ndiffusion = '1'\n[initial]\nstd = '0'")
	zero, one := sample(t, m, n, dk.Settings{}), sample(t, m, n, dk.Settings{Seed: 1})
	all := slices.Sorted(slices.Values(slices.Concat(modeltest.Column(zero, 0), modeltest.Column(one, 0))))
	if len(slices.Compact(all)) != 2*n {
		t.Error("seeds 0 and 1 share a sample")
	}
	testkit.WithinSE(t, "correlation of coordinates", stat.Correlation(modeltest.Column(zero, 0), modeltest.Column(zero, 1), nil), 0, 1/math.Sqrt(n), 4)
	testkit.WithinSE(t, "correlation of seeds", stat.Correlation(modeltest.Column(zero, 0), modeltest.Column(one, 0), nil), 0, 1/math.Sqrt(n), 4)
}

func TestNoDynamicsLeaveTheStart(t *testing.T) {
	m := modeltest.Parse("dim = 2\ndrift = '0'\ndiffusion = '0'\n[initial]\nmean = '3'\nstd = '2'")
	rows := sample(t, m, 10_000, dk.Settings{})
	checkMoments(t, modeltest.Column(rows, 1), 3, 4)
	if !reflect.DeepEqual(rows, sample(t, modeltest.Must(m.WithHorizon(0.01)), 10_000, dk.Settings{})) {
		t.Error("the samples moved")
	}
}

func TestFailuresNameTimePathAndPart(t *testing.T) {
	for _, c := range []struct{ text, part, cause string }{
		{"horizon = 20\ndt = 1\ndrift = '-x^3'\ndiffusion = '1'", "drift", "overflow"},
		{"drift = '-3'\ndiffusion = 'sqrt(x)'\n[initial]\nmean = '1'\nstd = '0.01'", "diffusion", "NaN"},
		{"drift = 'log(x) - 9'\ndiffusion = '1'\n[initial]\nmean = '1'\nstd = '0.01'", "drift", "NaN"},
		{"horizon = 20\ndt = 1\ndrift = '-x'\ndiffusion = '1 + x^4'", "diffusion", "overflow"},
	} {
		for _, precision := range []dk.Precision{dk.Float64, dk.Float32} {
			_, err := dk.Sample(t.Context(), modeltest.Parse("dim = 1\n%s", c.text), 100, dk.Settings{Precision: precision})
			testkit.ErrorContains(t, err, "at time", "on path", c.cause)
			if e, ok := errors.AsType[*dk.PathError](err); !ok || e.Part != c.part || e.Time <= 0 {
				t.Errorf("%q: got %v, want a failure of the %s", c.text, err, c.part)
			}
		}
	}
}

func TestStreamStopsWhenAsked(t *testing.T) {
	full, m := errors.New("full"), defaultOU.model()
	if err := dk.Stream(t.Context(), m, 1e9, dk.Settings{}, func([]float64) error { return full }); !errors.Is(err, full) {
		t.Errorf("got %v, want the error of emit", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := dk.Stream(ctx, m, 1e9, dk.Settings{}, func([]float64) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want cancellation", err)
	}
}

func TestStationaryModelsSampleTheirStationaryDistribution(t *testing.T) {
	o := defaultOU
	o.k, o.m = 0.2, 30
	m := modeltest.Must(o.model().WithStationary(true))
	o.horizon = math.Inf(1)
	mean, variance := o.moments()
	checkMoments(t, modeltest.Column(sample(t, m, 10_000, dk.Settings{}), 0), mean, variance)

	_, err := dk.Sample(t.Context(), modeltest.Must(modeltest.Parse("dim = 1\ndrift = '0'\ndiffusion = '1'").WithStationary(true)), 1, dk.Settings{Precision: dk.Float32})
	testkit.ErrorContains(t, err, "not settled")
}

func TestLogDensityMatchesTheClosedForm(t *testing.T) {
	points := [][]float64{{-1}, {0}, {1.3}}
	densities, err := dk.LogDensity(t.Context(), defaultOU.model(), points, 100_000, dk.Settings{})
	testkit.NoError(t, err)
	for i, d := range densities {
		testkit.WithinSE(t, "log density", d.Log, defaultOU.logDensity(points[i][0]), 1/math.Sqrt(d.Paths), 4)
		if d.Paths < 500 {
			t.Errorf("only %g effective paths", d.Paths)
		}
	}
}

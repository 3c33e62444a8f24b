package dk_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/modeltest"
	"github.com/dksde/dksde/models"
)

func TestStationaryOrnsteinUhlenbeck(t *testing.T) {
	for method, dt := range map[dk.Method]float64{dk.DK: 0.002, dk.Exact: 0.05, dk.Kernel: 0.1} {
		t.Run(string(method), func(t *testing.T) {
			o := defaultOU
			o.dt, o.horizon = dt, 500
			mean, variance := o.moments()
			result := respond(t, o.model(), dk.Query{
				Observables: formulas("x[0]^2"), Bins: &dk.Bins{Lo: mean, Hi: 100, Count: 1}, Method: method, Stationary: true, Window: 5, Paths: 128,
			}, dk.Settings{})
			got, bin := result.Observables[0], result.Bins[0]
			testkit.WithinSE(t, "mean", got.Mean, o.meanOfSquare(), got.MeanSE, 4)
			checkResponses(t, got.Response, got.ResponseSE, o.derivatives(ou.meanOfSquare), 0.05)
			testkit.WithinSE(t, "score", bin.Score[0], -math.Sqrt(2/math.Pi/variance), bin.ScoreSE[0], 4)
			testkit.WithinSE(t, "bin's response", bin.Response["c"][0], math.Sqrt(2/math.Pi/variance), bin.ResponseSE["c"][0], 4)
		})
	}
}

func TestOneOrbitsErrorsAllowForAutocorrelation(t *testing.T) {
	const seeds, nominal = 200, 0.946 // of Student's t within 2, for 32 batches
	o := defaultOU
	o.dt, o.horizon = 0.1, 1500
	m, means, responses := o.model(), 0.0, 0.0
	for seed := range uint64(seeds) {
		got := respond(t, m, dk.Query{
			Observables: formulas("x[0]"), Method: dk.Kernel, Stationary: true, Window: 4, BurnIn: 5, Paths: 1,
		}, dk.Settings{Seed: seed}).Observables[0]
		if math.Abs(got.Mean-o.c) <= 2*got.MeanSE {
			means++
		}
		if math.Abs(got.Response["c"][0]-1) <= 2*got.ResponseSE["c"][0] {
			responses++
		}
	}
	se := math.Sqrt(nominal * (1 - nominal) / seeds)
	testkit.WithinSE(t, "coverage of the mean", means/seeds, nominal, se, 3)
	testkit.WithinSE(t, "coverage of the response", responses/seeds, nominal, se, 3)
}

// The reference values come from independent NumPy and C prototypes.
func TestStationaryLorenz96(t *testing.T) {
	m := modeltest.Must(models.Load("lorenz40"))
	q := dk.Query{Observables: formulas("mean(x^2)"), Stationary: true, Window: 1.5, Paths: 96, Alpha: dk.AutoAlpha}
	result := respond(t, m, q, dk.Settings{Precision: dk.Float32})
	got := result.Observables[0]
	testkit.WithinSE(t, "mean", got.Mean, 17.815, math.Hypot(got.MeanSE, 0.003), 4)
	testkit.WithinSE(t, "response", got.Response["gamma"][0], 3.13, math.Hypot(got.ResponseSE["gamma"][0], 0.04), 4)
	if got.ResponseSE["gamma"][0] > 0.25 || result.Alpha < 8 || result.Alpha > 25 || result.NuRMS > 7 || len(result.Warnings) > 0 {
		t.Errorf("automatic α did poorly: %+v", result)
	}

	q.Paths, q.BurnIn, q.Alpha = 32, 10, 4
	_, err := dk.Respond(t.Context(), modeltest.Must(m.WithHorizon(40)), q, dk.Settings{})
	testkit.ErrorContains(t, err, "exploded", "alpha 4 is too small")
	q.Alpha = 6
	if warnings := fmt.Sprint(respond(t, m, q, dk.Settings{}).Warnings); !strings.Contains(warnings, "alpha 6 is too small") {
		t.Errorf("α = 6 gives warnings %s", warnings)
	}
}

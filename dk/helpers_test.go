package dk_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/modeltest"
	"github.com/dksde/dksde/models"
)

func sample(t *testing.T, m *models.Model, n int, s dk.Settings) [][]float64 {
	t.Helper()
	rows, err := dk.Sample(t.Context(), m, n, s)
	testkit.NoError(t, err)
	return rows
}

func respond(t *testing.T, m *models.Model, q dk.Query, s dk.Settings) *dk.Result {
	t.Helper()
	result, err := dk.Respond(t.Context(), m, q, s)
	testkit.NoError(t, err)
	return result
}

func formulas(sources ...string) (list []dk.Observable) {
	for _, source := range sources {
		list = append(list, dk.Observable{Formula: source})
	}
	return list
}

func checkMoments(t *testing.T, values []float64, mean, variance float64) {
	t.Helper()
	n := float64(len(values))
	gotMean, gotVariance := stat.MeanVariance(values, nil)
	testkit.WithinSE(t, "mean", gotMean, mean, math.Sqrt(variance/n), 4)
	testkit.WithinSE(t, "variance", gotVariance, variance, variance*math.Sqrt(2/n), 4)
}

// ou is dx = k(c − x)dt + s dB from N(m, r²), with a closed form for its Euler chain.
type ou struct{ k, c, s, m, r, horizon, dt float64 }

var defaultOU = ou{k: 1.5, c: 0.5, s: 0.8, m: -1, r: 0.7, horizon: 0.6, dt: 0.01}

func (o ou) model() *models.Model {
	return modeltest.Parse("dim = 1\nhorizon = %g\ndt = %g\ndrift = 'k * (c - x)'\ndiffusion = 's'\n[initial]\nmean = 'm'\nstd = 'r'\n"+
		"[params]\nk = %g\nc = %g\ns = %g\nm = %g\nr = %g", o.horizon, o.dt, o.k, o.c, o.s, o.m, o.r)
}

// moments are those of the chain, or of the SDE itself if dt is 0.
func (o ou) moments() (mean, variance float64) {
	decay := math.Exp(-o.k * o.horizon)
	if o.dt > 0 {
		decay = math.Pow(1-o.k*o.dt, o.horizon/o.dt)
	}
	return o.c + (o.m-o.c)*decay, o.r*o.r*decay*decay + o.s*o.s*(1-decay*decay)/(o.k*(2-o.k*o.dt))
}

func (o ou) logDensity(x float64) float64 {
	mean, variance := o.moments()
	return -0.5 * ((x-mean)*(x-mean)/variance + math.Log(2*math.Pi*variance))
}

func (o ou) meanOfX() float64 { mean, _ := o.moments(); return mean }

func (o ou) meanOfSquare() float64 { mean, variance := o.moments(); return mean*mean + variance }

// derivatives differentiates a closed form by each parameter.
func (o ou) derivatives(f func(ou) float64) map[string]float64 {
	const h = 1e-6
	derivatives := map[string]float64{}
	for name, p := range map[string]*float64{"k": &o.k, "c": &o.c, "s": &o.s, "m": &o.m, "r": &o.r} {
		*p += h
		above := f(o)
		*p -= 2 * h
		derivatives[name] = (above - f(o)) / (2 * h)
		*p += h
	}
	return derivatives
}

func checkResponses(t *testing.T, got, se dk.Response, want map[string]float64, largestSE float64) {
	t.Helper()
	for name, derivative := range want {
		testkit.WithinSE(t, "response to "+name, got[name][0], derivative, se[name][0], 4)
		if se[name][0] > largestSE {
			t.Errorf("the standard error for %s is %g, too large for a test", name, se[name][0])
		}
	}
}

package fisher_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"

	"github.com/dksde/dksde/internal/stats/fisher"
	"github.com/dksde/dksde/internal/testkit"
)

// family draws a point, and a T whose mean given the point is its score.
type family func(rng *rand.Rand) (point, response []float64)

const rows = 1000

// estimate takes data of the family, moved by a shift, and adds noise to its T.
func estimate(t testkit.T, f family, seed uint64, shift, noise float64) *fisher.Estimate {
	const paths = 1 << 15
	rng := rand.New(rand.NewPCG(seed, 0))
	draw := func(count int, shift float64) (points []float64) {
		for range count {
			point, _ := f(rng)
			point[0] += shift
			points = append(points, point...)
		}
		return points
	}
	point, response := f(rng)
	basis := fisher.NewBasis(draw(1024, 0), len(point))
	s := fisher.Study{Params: len(response), Samples: []fisher.Sample{{Points: draw(rows, shift), Worth: rows, Basis: basis}}}
	tally, err := s.NewTally()
	testkit.NoError(t, err)
	for group := range fisher.Groups {
		recorder := tally.Recorder(group)
		for range paths / fisher.Groups {
			point, response := f(rng)
			for j := range response {
				response[j] += noise * rng.NormFloat64()
			}
			recorder.Add(0, point, response)
		}
		recorder.Flush()
	}
	e, err := s.Estimate(tally)
	testkit.NoError(t, err)
	return e
}

// gaussian has a mean and a standard deviation.
func gaussian(rng *rand.Rand) (point, response []float64) {
	z := rng.NormFloat64()
	return []float64{z}, []float64{z, z*z - 1}
}

func TestSamplingErrorsAreThoseOfMaximumLikelihood(t *testing.T) {
	density := func(x float64) float64 { return math.Exp(-x*x/2) / math.Sqrt(2*math.Pi) }
	for name, c := range map[string]struct {
		family      family
		information []float64
	}{
		"Gaussian": {gaussian, []float64{1, 2}},
		"lognormal": {func(rng *rand.Rand) ([]float64, []float64) {
			point, response := gaussian(rng)
			return []float64{1e6 * math.Exp(point[0])}, response
		}, []float64{1, 2}},
		"Cauchy": {func(rng *rand.Rand) ([]float64, []float64) {
			x := math.Tan(math.Pi * rng.Float64())
			return []float64{x}, []float64{2 * x / (1 + x*x), (x*x - 1) / (1 + x*x)}
		}, []float64{0.5, 0.5}},
		"the width of a ring": {func(rng *rand.Rand) ([]float64, []float64) {
			z, angle := rng.NormFloat64(), 2*math.Pi*rng.Float64()
			return []float64{(5 + z) * math.Cos(angle), (5 + z) * math.Sin(angle)}, []float64{z}
		}, []float64{1}},
		"a shift of 40 coordinates alike": {func(rng *rand.Rand) (point, response []float64) {
			for response = []float64{0}; len(point) < 40; {
				z := rng.NormFloat64()
				point, response[0] = append(point, z), response[0]+z/20
			}
			return point, response
		}, []float64{0.1}},
		"one of two overlapping modes": {func(rng *rand.Rand) ([]float64, []float64) {
			z, mode := rng.NormFloat64(), float64(rng.IntN(2))
			return []float64{z + 3*mode}, []float64{mode * z}
		}, []float64{quad.Fixed(func(x float64) float64 {
			return math.Pow((x-3)*density(x-3), 2) / (density(x) + density(x-3)) / 2
		}, -8, 11, 200, nil, 0)}},
	} {
		// T is many times noisier than the score, which must not pass for information.
		e := estimate(t, c.family, 1, 0, 4)
		for j, information := range c.information {
			if ratio := math.Sqrt(e.Sampling.At(j, j) * rows * information); !e.Identified[j] || ratio < 0.88 || ratio > 1.2 {
				t.Errorf("%s: parameter %d is identified: %v, with %.2f times the error of maximum likelihood", name, j, e.Identified[j], ratio)
			}
		}
	}
}

func TestTheStepLeadsToTheBestFitAndWidensTheError(t *testing.T) {
	const shift = 0.3
	e := estimate(t, gaussian, 2, shift, 1)
	testkit.WithinSE(t, "step", e.Step[0], shift, math.Sqrt(1.0/rows), 3)
	if se := math.Sqrt(e.Covariance.At(0, 0)); se < math.Abs(e.Step[0]) || se > 1.05*math.Abs(e.Step[0]) {
		t.Errorf("the error is %g, with a step of %g", se, e.Step[0])
	}
}

func TestBlindDirectionsAreFoundInAnyUnits(t *testing.T) {
	for _, noise := range []float64{0, 2} {
		for seed := range uint64(5) {
			unit := math.Pow(1000, float64(seed)-2)
			// The mean is a + unit·b, the spread is c, and d does nothing.
			e := estimate(t, func(rng *rand.Rand) ([]float64, []float64) {
				point, r := gaussian(rng)
				hidden := r[0] + rng.NormFloat64()
				return point, []float64{hidden, unit * (hidden + noise*rng.NormFloat64()), r[1] + rng.NormFloat64(), noise * rng.NormFloat64()}
			}, seed, 0, 0)
			if !slices.Equal(e.Identified, []bool{false, false, true, false}) || len(e.Combinations) != 1 {
				t.Fatalf("noise %g, unit %g: identified %v, combinations %v", noise, unit, e.Identified, e.Combinations)
			}
			c := e.Combinations[0]
			testkit.Close(t, "combination", []float64{unit * c[1] / c[0], c[2], c[3]}, []float64{-1, 0, 0}, 0.05)
			testkit.Close(t, "the spread's error", []float64{math.Sqrt(2 * rows * e.Sampling.At(2, 2))}, []float64{1}, 0.12)
		}
	}
}

func TestAnyPointsGiveFiniteSums(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		dim := rapid.IntRange(1, 3).Draw(t, "dim")
		value := rapid.OneOf(rapid.Float64Range(-1e200, 1e200), rapid.Float64Range(-1, 1), rapid.Just(7.0))
		count := rapid.IntRange(1, 60).Draw(t, "points")
		points := rapid.SliceOfN(value, count*dim, count*dim).Draw(t, "values")
		s := fisher.Study{Params: 1, Samples: []fisher.Sample{{Points: points, Worth: float64(count), Basis: fisher.NewBasis(points, dim)}}}
		tally, err := s.NewTally()
		if err != nil {
			t.Fatal(err)
		}
		recorder := tally.Recorder(0)
		recorder.Add(0, rapid.SliceOfN(value, dim, dim).Draw(t, "other"), []float64{1})
		recorder.Flush()
		if slices.ContainsFunc(tally.Sums, func(v float64) bool { return !(math.Abs(v) < 1e4) }) {
			t.Fatalf("sums %v", tally.Sums[:len(tally.Sums)/fisher.Groups])
		}
	})
}

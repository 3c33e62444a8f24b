package random

import (
	"fmt"
	"math"
	"math/bits"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/dksde/dksde/internal/testkit"
)

func TestPairIsTheBoxMullerTransform(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		s := NewKey(rapid.Uint64().Draw(t, "seed")).Stream()
		for range 200 {
			words := s
			a, b := words.next(), words.next()
			u := float64(float32(a>>1)+0.5) / (1 << 31)
			radius, angle := math.Sqrt(-2*math.Log(u)), float64(int32(b))*math.Pi/(1<<32)
			first, second := s.Pair()
			testkit.Close(t, "pair", []float64{float64(first), float64(second)},
				[]float64{radius * math.Cos(angle) * (1 - 2*float64(a&1)), radius * math.Sin(angle)}, 1e-6)
		}
	})
}

// The state is chosen so that the first word is zero, which gives the largest radius.
func TestExtremeWordsStayFinite(t *testing.T) {
	for word, want := range map[uint32]float64{0: math.Sqrt(64 * math.Ln2), math.MaxUint32: 0} {
		s := Stream{0, 1, 2, bits.RotateLeft32(word, -7)}
		first, second := s.Pair()
		testkit.Close(t, "radius", []float64{math.Hypot(float64(first), float64(second))}, []float64{want}, 1e-6)
	}
}

func TestMomentsAndTails(t *testing.T) {
	const paths, pairs, n = 10_000, 1000, 2e7
	var powers [4]float64
	var beyond [2][6]float64 // by sign, then by whole standard deviations
	for path := range uint64(paths) {
		s := NewKey(0).With(path).Stream()
		for range pairs {
			first, second := s.Pair()
			for _, z := range [2]float64{float64(first), float64(second)} {
				powers = [4]float64{powers[0] + z, powers[1] + z*z, powers[2] + z*z*z, powers[3] + z*z*z*z}
				beyond[math.Float64bits(z)>>63][min(int(math.Abs(z)), 5)]++
			}
		}
	}
	for i, want := range [4][2]float64{{0, 1}, {1, 2}, {0, 15}, {3, 96}} { // mean and variance of each power
		testkit.WithinSE(t, fmt.Sprint("moment ", i+1), powers[i]/n, want[0], math.Sqrt(want[1]/n), 4)
	}
	for _, counts := range beyond {
		for k, count := range counts {
			p := distuv.UnitNormal.Survival(float64(k))
			if k < 5 {
				p -= distuv.UnitNormal.Survival(float64(k + 1))
			}
			testkit.WithinSE(t, fmt.Sprint("count from ", k), count, n*p, math.Sqrt(n*p*(1-p)), 4)
		}
	}
}

func TestStreamsAreIndependent(t *testing.T) {
	const n = 200_000
	draw := func(seed, path uint64, index int) float64 {
		s := NewKey(seed).With(path).Stream()
		for range index / 2 {
			s.Pair()
		}
		first, second := s.Pair()
		return float64([]float32{first, second}[index%2])
	}
	for name, other := range map[string]func(i uint64) float64{
		"next path": func(i uint64) float64 { return draw(5, i+1, 0) }, "next seed": func(i uint64) float64 { return draw(6, i, 0) },
		"seed and path exchanged": func(i uint64) float64 { return draw(i, 5, 0) },
		"same pair":               func(i uint64) float64 { return draw(5, i, 1) }, "next pair": func(i uint64) float64 { return draw(5, i, 2) },
	} {
		a, b := make([]float64, n), make([]float64, n)
		for i := range uint64(n) {
			a[i], b[i] = draw(5, i, 0), other(i)
		}
		for _, of := range []string{"values", "squares"} {
			testkit.WithinSE(t, name+": correlation of "+of, stat.Correlation(a, b, nil), 0, 1/math.Sqrt(n), 4)
			for i := range a {
				a[i], b[i] = a[i]*a[i], b[i]*b[i]
			}
		}
	}
}

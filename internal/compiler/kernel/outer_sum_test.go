package kernel

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/dksde/dksde/internal/compiler/ir/irtest"
	"github.com/dksde/dksde/internal/testkit"
)

func TestOuterSumMatchesRankOneUpdates(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rng, m, n := rand.New(rand.NewPCG(1, 0)), rapid.IntRange(1, 20).Draw(t, "m"), rapid.IntRange(1, 40).Draw(t, "n")
		sum, err := NewOuterSum(m, n)
		testkit.NoError(t, err)
		terms, got, want := sum.NewTerms(), make([]float64, m*n), mat.NewDense(m, n, nil)
		for range 2 {
			for range rapid.IntRange(0, 35).Draw(t, "terms") {
				left, right := irtest.Normals(rng, m, 1), irtest.Normals(rng, n, 1)
				terms.Add(left, right)
				want.RankOne(want, 1, mat.NewVecDense(m, left), mat.NewVecDense(n, right))
			}
			terms.Drain(got)
		}
		testkit.Close(t, "sums", got, want.RawMatrix().Data, 1e-12)
	})
}

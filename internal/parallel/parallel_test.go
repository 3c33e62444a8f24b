package parallel

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/clustertest"
)

func TestJobsEndInOrderAtTheLowestFailure(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		workers, n := rapid.IntRange(1, 6).Draw(rt, "workers"), rapid.IntRange(0, 60).Draw(rt, "jobs")
		failFrom := rapid.IntRange(0, 120).Draw(rt, "first failure")
		job := func(_, i int) error {
			for range i * 7 % 5 {
				runtime.Gosched()
			}
			if i >= failFrom {
				return fmt.Errorf("job %d", i)
			}
			return nil
		}
		var merged, want []int
		for i := range min(n, failFrom) {
			want = append(want, i*i)
		}
		orderedErr := Ordered(t.Context(), workers, n,
			func(worker, i int, square *int) error { *square = i * i; return job(worker, i) },
			func(_ int, square *int) error { merged = append(merged, *square); return nil })
		if !slices.Equal(merged, want) {
			rt.Errorf("merged %v, want %v", merged, want)
		}
		for _, err := range []error{orderedErr, Each(t.Context(), workers, n, job)} {
			if (err != nil) != (failFrom < n) || err != nil && err.Error() != fmt.Sprint("job ", failFrom) {
				rt.Errorf("got error %v", err)
			}
		}
	})
}

func TestHelpersServeNestedAndConcurrentCallsAndThenEnd(t *testing.T) {
	const callers, rounds, n = 3, 200, 5 * rangeSize
	sums := make([]float64, callers)
	testkit.NoError(t, Each(t.Context(), callers, callers, func(_, i int) error {
		for round := range rounds {
			sums[i] += SumRanges(1+round%3, n, func(from, to int) float64 { return float64(to - from) })
		}
		return nil
	}))
	testkit.Close(t, "sums", sums, slices.Repeat([]float64{rounds * n}, callers), 0)
	for stacks := make([]byte, 1<<20); bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("(*helper).serve")); {
		time.Sleep(patience) // a helper that never ends makes the test time out
	}
}

func TestPanicsReachTheCaller(t *testing.T) {
	explode := func(i int) error {
		if i >= 7 {
			panic(i)
		}
		return nil
	}
	for name, call := range map[string]func() error{
		"Each": func() error { return Each(t.Context(), 4, 50, func(_, i int) error { return explode(i) }) },
		"a job of Ordered": func() error {
			return Ordered(t.Context(), 4, 50, func(_, i int, _ *int) error { return explode(i) }, func(int, *int) error { return nil })
		},
		"a merge of Ordered": func() error {
			return Ordered(t.Context(), 4, 50, func(_, _ int, _ *int) error { return nil }, func(i int, _ *int) error { return explode(i) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if got := recover(); got != 7 {
					t.Errorf("recovered %v, want 7", got)
				}
			}()
			t.Errorf("returned %v", call())
		})
	}
}

func TestRanksJoinRowsAndShareFailures(t *testing.T) {
	for _, rows := range clustertest.Run(3, func(g cluster.Group) []float64 {
		ranks, rows := Ranks{g}, make([]float64, 4) // fewer rows than ranks
		first, end := ranks.Share(2)
		for i := 2 * first; i < 2*end; i++ {
			rows[i] = float64(i + 1)
		}
		if ranks.Join(nil, rows, 2) != nil {
			return nil
		}
		return rows
	}) {
		testkit.Close(t, "rows", rows, []float64{1, 2, 3, 4}, 0)
	}
	for _, err := range clustertest.Run(3, func(g cluster.Group) error {
		return Ranks{g}.Sum([]error{nil, errors.New("no disk"), nil}[g.Rank()], []float64{1})
	}) {
		testkit.ErrorContains(t, err, "no disk")
	}
}

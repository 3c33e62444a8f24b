//go:build mpi

package mpi

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/clustertest"
)

// onRanks runs the calling test again under mpirun, where it calls work.
func onRanks(t *testing.T, size int, work func(w *World)) {
	if launched := os.Getenv("OMPI_COMM_WORLD_SIZE"); launched == strconv.Itoa(size) {
		w, err := Init()
		testkit.NoError(t, err)
		if got := fmt.Sprint(w.Rank(), "/", w.Size()); got != os.Getenv("OMPI_COMM_WORLD_RANK")+"/"+launched {
			t.Errorf("this is rank %s", got)
		}
		work(w)
		testkit.NoError(t, w.Close())
	} else if launched == "" {
		output, err := clustertest.MPIRun("-n", strconv.Itoa(size), os.Args[0], "-test.v", "-test.run", "^"+t.Name()+"$").CombinedOutput()
		if err != nil || strings.Count(string(output), "--- PASS") != size {
			t.Errorf("%d ranks: %v\n%s", size, err, output)
		}
	}
}

func TestMPICollectives(t *testing.T) {
	for size := 1; size <= 3; size++ {
		onRanks(t, size, func(w *World) {
			for _, w.most = range []int{w.most, 1000} { // the second splits calls, as gigabytes would
				done := make(chan struct{})
				go func() { // on a thread that has not called MPI before
					defer close(done)
					runtime.LockOSThread()
					checkAllGather(t, w)
					checkSum(t, w)
				}()
				<-done
			}
			if w.Size() > 1 {
				testkit.ErrorContains(t, w.Sum(make([]float64, 1+w.Rank())), "rank 1 has 2")
			}
			_, err := Init()
			testkit.ErrorContains(t, err, "only once")
			checkFaultsStayPanics(t)
		})
	}
}

func checkAllGather(t *testing.T, w *World) {
	for _, scale := range []int{0, 1, 100_003} {
		partOf := func(rank int) []byte {
			part := make([]byte, scale*[]int{2, 0, 3}[rank])
			for i := range part {
				part[i] = byte(i%251 + rank)
			}
			return part
		}
		parts, err := w.AllGather(partOf(w.Rank()))
		if err != nil || len(parts) != w.Size() {
			t.Errorf("%d parts, %v", len(parts), err)
		}
		for rank, part := range parts {
			if !bytes.Equal(part, partOf(rank)) {
				t.Errorf("scale %d: rank %d's part is wrong", scale, rank)
			}
		}
	}
}

func checkSum(t *testing.T, w *World) {
	for _, n := range []int{0, 1, 20_001} {
		term := func(rank, i int) float64 { return math.Sin(float64(1+i*(rank+1))) * math.Pow(10, float64(-rank)) }
		values, want := make([]float64, n), make([]float64, n)
		for i := range values {
			values[i] = term(w.Rank(), i)
			for rank := range w.Size() {
				want[i] += term(rank, i)
			}
		}
		testkit.NoError(t, w.Sum(values))
		testkit.Close(t, "sum", values, want, 1e-15)
		mine := fmt.Appendf(nil, "%x", values)
		parts, err := w.AllGather(mine)
		if err != nil || !bytes.Equal(parts[0], mine) {
			t.Errorf("the bits of %d sums differ from rank 0's: %v", n, err)
		}
	}
}

var nowhere *int

func checkFaultsStayPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	*nowhere = 1
}

func TestMPIRankThatLeavesFailsTheOthers(t *testing.T) {
	onRanks(t, 3, func(w *World) {
		if w.Rank() == 1 {
			testkit.ErrorContains(t, w.Close(), "rank 0 called AllGather while rank 1 called Close")
			testkit.ErrorContains(t, w.Sum(nil), "closed")
			return
		}
		_, err := w.AllGather([]byte("data"))
		testkit.ErrorContains(t, err, "rank 1 called Close")
		testkit.ErrorContains(t, w.Sum(nil), "rank 1 called Close")
	})
}

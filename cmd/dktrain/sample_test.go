package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/table"
)

func TestSampleWritesTheLibrarysRowsInEveryFormat(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"bump1d", "lorenz5"} {
		m, err := models.Load(name)
		testkit.NoError(t, err)
		for _, n := range []int{1, 50} {
			want, err := dk.Sample(t.Context(), m, n, dk.Settings{Seed: 3, Precision: dk.Float32})
			testkit.NoError(t, err)
			line := fmt.Sprintf("sample %s -n %d --seed 3 --precision float32 ", name, n)
			for _, format := range []string{"csv", "tsv", "csv.gz", "tsv.gz", "npy", "parquet"} {
				succeed(t, line+"-o out."+format)
				got, err := table.ReadFile("out."+format, table.Options{})
				testkit.NoError(t, err)
				testkit.Close(t, format, got.Values, slices.Concat(want...), 0)
				equal(t, format+" on standard output", succeed(t, line+"-o - --format "+format).stdout, read(t, "out."+format))
			}
			equal(t, "default output", succeed(t, line).stdout, read(t, "out.csv"))
		}
	}
	mentions(t, read(t, "out.csv"), "x0,x1,x2,x3,x4\n")
}

func TestHorizonIsReachedExactly(t *testing.T) {
	t.Chdir(t.TempDir())
	writeModel(t, "clock.toml", "dim = 1\ndrift = '1'\ndiffusion = '0'\n[initial]\nstd = '0'")
	for _, dt := range []string{"0.3", "2"} {
		end := strings.TrimPrefix(succeed(t, "sample clock.toml -n 1 --horizon 1.25 --dt "+dt).stdout, "x0\n")
		testkit.Close(t, "end", []float64{decode[float64](t, end)}, []float64{1.25}, 1e-14)
	}
}

func TestFailedSamplingWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	writeModel(t, "cubic.toml", "dim = 1\nhorizon = 20\ndt = 1\ndrift = '-x^3'\ndiffusion = '1'")
	writeModel(t, "root.toml", "dim = 1\ndrift = '0'\ndiffusion = 'sqrt(x)'")
	write(t, "out.csv", "precious")
	for model, part := range map[string]string{"cubic.toml": "dt", "root.toml": "diffusion"} {
		for _, more := range []string{"", "--format parquet", "--workers 4", "-o out.csv", "-o new.npy"} {
			equal(t, "output", call("sample "+model+" -n 100 "+more).failed(t, exitFailed, "path", part).stdout, "")
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	callWith(ctx, &app{}, "sample bump1d -n 100 -o out.csv").failed(t, exitFailed, "interrupted")
	equal(t, "old output", read(t, "out.csv"), "precious")
	equal(t, "files", files(t, "."), "cubic.toml out.csv root.toml")
}

func TestData(t *testing.T) {
	one, more := succeed(t, "data spiral -n 1").stdout, succeed(t, "data spiral -n 40000").stdout
	equal(t, "lines", strings.Count(more, "\n"), 40001)
	equal(t, "same first row", strings.HasPrefix(more, one), true)
	equal(t, "same for another seed", succeed(t, "data spiral -n 1 --seed 1").stdout == one, false)
}

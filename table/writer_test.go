package table

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dksde/dksde/internal/testkit"
)

func TestRoundTrip(t *testing.T) {
	awkward := []string{"=1+1", "'=a", "''", "-1", "+", "@a", "0", "1", "2", "2020", "1.5", "1,5", "1e5", "NA", "nan", "Inf", "#", "# a", "a,b", "a;b",
		"a b", "a\tb", "a\nb", `"`, `a"`, "sep=;", "PAR1", "m", "(s)", "Total", "größe", "x0", "x1", "```", "1 2 3"}
	name := rapid.OneOf(rapid.SampledFrom(awkward), rapid.StringMatching(`[!-~]([ -~]{0,5}[!-~])?`))
	value := rapid.OneOf(rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64), rapid.SampledFrom([]float64{0, 1, 2, 1.234, 2020}))
	testkit.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfNDistinct(name, 1, 4, rapid.ID).Draw(t, "names")
		n := len(names) * rapid.IntRange(1, 5).Draw(t, "rows")
		values := rapid.SliceOfN(value, n, n).Draw(t, "values")
		for _, format := range formats {
			data := written(t, format, names, values)
			got, err := read(data, Options{})
			testkit.NoError(t, err)
			if strings.Contains(strings.Join(got.Notes, ""), "numbers the rows") { // as a column called # may
				got, err = read(data, Options{Columns: names})
				testkit.NoError(t, err)
			}
			if !slices.Equal(got.Values, values) || format != NPY && !slices.Equal(got.Columns, names) {
				t.Fatalf("%s: got %q %v", format, got.Columns, got.Values)
			}
		}
	})
}

func TestFormulasStayText(t *testing.T) {
	names := []string{"=A1", "+x", "-x", "@x", "\tx", "\rx", "'=x", "'x", "7", "plain"}
	got := written(t, CSV, names, []float64{0.1, -2, 1e21, 1e-7, 5, 6, 7, 8, 9, 1.0 / 3})
	const want = `"'=A1","'+x","'-x","'@x","'` + "\tx\",\"'\rx" + `","''=x","'x","7",plain` + "\n0.1,-2,1e+21,1e-07,5,6,7,8,9,0.3333333333333333\n"
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	back, err := read(got, Options{})
	testkit.NoError(t, err)
	if !slices.Equal(back.Columns, names) {
		t.Errorf("read back %q", back.Columns)
	}
}

func normals(n int) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func TestParquetAcrossRowGroups(t *testing.T) {
	values := normals(3 * 750_000)
	got, err := read(written(t, Parquet, []string{"z", "a", "m"}, values), Options{})
	testkit.NoError(t, err)
	if !slices.Equal(got.Columns, []string{"z", "a", "m"}) || !slices.Equal(got.Values, values) {
		t.Errorf("read back %q with %d rows", got.Columns, got.Rows())
	}
}

type closedPipe struct{}

func (closedPipe) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestWriterErrors(t *testing.T) {
	start := func(w io.Writer, format Format, rows int) *Writer {
		writer, err := NewWriter(w, format, []string{"a", "b"}, rows)
		testkit.NoError(t, err)
		return writer
	}
	for _, format := range formats {
		testkit.ErrorContains(t, start(io.Discard, format, 1).Write(make([]float64, 3)), "whole rows")
		testkit.ErrorContains(t, start(io.Discard, format, 1).Write(make([]float64, 4)), "got more")
		testkit.ErrorContains(t, start(io.Discard, format, 1).Close(), "got 0")
		w := start(io.Discard, format, 0)
		testkit.NoError(t, errors.Join(w.Close(), w.Close()))
		testkit.ErrorContains(t, w.Write(nil), "closed")
		for _, rows := range []int{1, 20_000} {
			w = start(closedPipe{}, format, rows)
			_ = w.Write(normals(2 * rows))
			if err := w.Close(); !errors.Is(err, io.ErrClosedPipe) {
				t.Errorf("%s: got %v, want the pipe's error", format, err)
			}
		}
	}
	for _, names := range [][]string{nil, {"a", "a"}, {"a", ""}} {
		_, err := NewWriter(io.Discard, CSV, names, 1)
		testkit.ErrorContains(t, err, "column")
	}
}

func TestWriterDoesNotAllocateForRows(t *testing.T) {
	values := normals(20_000)
	for _, format := range []Format{CSV, TSVGzip, NPY} {
		w, err := NewWriter(io.Discard, format, []string{"a", "b"}, math.MaxInt)
		testkit.NoError(t, err)
		if n := testing.AllocsPerRun(3, func() { err = w.Write(values) }); n > 0 || err != nil {
			t.Errorf("%s: %v allocations, error %v", format, n, err)
		}
	}
}

func TestFormatOf(t *testing.T) {
	for path, want := range map[string]Format{"a.csv": CSV, "a.npy/B.TSV.GZ": TSVGzip, "a.csv.parquet": Parquet} {
		if got, err := FormatOf(path); got != want || err != nil {
			t.Errorf("FormatOf(%q) = %q, %v", path, got, err)
		}
	}
	_, err := FormatOf("a.npy.gz")
	testkit.ErrorContains(t, err, "a.npy.gz", ".csv", ".parquet")
}

var benchColumns = []string{"a", "b", "c", "d"}

func BenchmarkReadMillionRows(b *testing.B) {
	for _, format := range []Format{CSV, CSVGzip, NPY, Parquet} {
		b.Run(string(format), func(b *testing.B) {
			data := written(b, format, benchColumns, normals(4e6))
			b.ReportAllocs()
			for b.Loop() {
				_, err := read(data, Options{})
				testkit.NoError(b, err)
			}
		})
	}
}

func BenchmarkWriteMillionRows(b *testing.B) {
	values := normals(4e6)
	for _, format := range []Format{CSV, CSVGzip, NPY, Parquet} {
		b.Run(string(format), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				w, err := NewWriter(io.Discard, format, benchColumns, 1e6)
				testkit.NoError(b, err)
				testkit.NoError(b, errors.Join(w.Write(values), w.Close()))
			}
		})
	}
}

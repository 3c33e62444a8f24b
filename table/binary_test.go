package table

import (
	"archive/zip"
	"bytes"
	"flag"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/xuri/excelize/v2"

	"github.com/dksde/dksde/internal/testkit"
)

var update = flag.Bool("update", false, "rewrite testdata/numpy/ours.npy")

func numpyFile(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", "numpy", name))
	testkit.NoError(t, err)
	return string(data)
}

func TestReadWhatNumPyWrote(t *testing.T) {
	for pattern, c := range map[string]struct {
		files  int
		values []float64
	}{
		"float-*":    {14, []float64{1.5, -2.25, 0x1p-20, 1024, -0.5, 7}},
		"signed-*":   {4, []float64{1, -2, 100, 7, -128, 127}},
		"unsigned-*": {4, []float64{129, 126, 228, 135, 0, 255}},
	} {
		paths, err := filepath.Glob(filepath.Join("testdata", "numpy", pattern))
		if err != nil || len(paths) != c.files {
			t.Fatalf("%d files match %s, want %d (%v)", len(paths), pattern, c.files, err)
		}
		for _, path := range paths {
			t.Run(filepath.Base(path), func(t *testing.T) {
				want{names: "x0|x1", values: c.values}.check(t, numpyFile(t, filepath.Base(path)), Options{})
			})
		}
	}
	want{"x0", []float64{1.5, -3}, []string{"1 of 3 rows", "row 2"}}.check(t, numpyFile(t, "vector.npy"), Options{})
	for name, part := range map[string]string{"cube.npy": "shape [2 2 2]", "complex.npy": "<c16", "records.npy": "plain real numbers"} {
		_, err := read(numpyFile(t, name), Options{})
		testkit.ErrorContains(t, err, part)
	}
}

func TestWriterMatchesWhatNumPyRead(t *testing.T) {
	got := written(t, NPY, []string{"a", "b"}, []float64{0.1, -2.5e-300, math.Pi, 1e21, -7, 1.0 / 3})
	if *update {
		testkit.NoError(t, os.WriteFile("testdata/numpy/ours.npy", []byte(got), 0o644))
	}
	if got != numpyFile(t, "ours.npy") {
		t.Errorf("wrote %q", got)
	}
	if !*update && written(t, NPY, []string{"a", "b"}, []float64{1.5, -2.25, 0x1p-20, 1024, -0.5, 7}) != numpyFile(t, "float-f8-little-c.npy") {
		t.Error("our bytes differ from NumPy's for the same array")
	}
}

type measurement struct {
	Name    string    `parquet:"name"`
	Double  *float64  `parquet:"double,optional"`
	Single  float32   `parquet:"single,split"`
	Count   int64     `parquet:"count,delta"`
	Level   uint32    `parquet:"level,dict"`
	Price   int32     `parquet:"price,decimal(2:9)"`
	When    time.Time `parquet:"when,timestamp"`
	Flag    bool      `parquet:"flag"`
	Samples []float64 `parquet:"samples,list"`
	Index   int64     `parquet:"__index_level_0__"`
}

func parquetFile(t testing.TB, options ...parquet.WriterOption) string {
	var out bytes.Buffer
	options = append(options, parquet.MaxRowsPerRowGroup(2), parquet.KeyValueMetadata("pandas", `{"index_columns": ["__index_level_0__"]}`))
	testkit.NoError(t, parquet.Write(&out, []measurement{
		{Name: "x", Double: new(0.1), Single: 1.5, Count: -3, Level: 4e9, Price: -1999, Index: -5, Samples: []float64{1, 2}},
		{Name: "y", Index: 9},
		{Name: "z", Double: new(2.0), Single: -2, Count: 1 << 40, Level: 7, Price: 7, Index: 2},
	}, options...))
	return out.String()
}

var parquetCodecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw}

func TestReadParquet(t *testing.T) {
	w := want{"double|single|count|level|price", []float64{0.1, 1.5, -3, 4e9, -19.99, 2, -2, 1 << 40, 7, 0.07},
		[]string{`text: "name"`, `times: "when"`, `values: "flag"`, `records: "samples"`, `"__index_level_0__", which numbers`, "(row 2)"}}
	for _, codec := range parquetCodecs {
		for version := 1; version <= 2; version++ {
			w.check(t, parquetFile(t, parquet.Compression(codec), parquet.DataPageVersion(version)), Options{})
		}
	}
	w.check(t, gzipped(t, parquetFile(t)), Options{})
}

func workbook(t testing.TB) string {
	book := excelize.NewFile()
	defer book.Close()
	day := time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)
	for _, sheet := range []struct {
		name string
		rows map[string][]any
	}{
		{"Sheet1", map[string][]any{"A1": {"See the next sheet"}}},
		{"Data", map[string][]any{
			"A1": {"Geyser"}, "B3": {"a", "day", "wet", "b", "note"},
			"B4": {3.6, day, true, 79}, "B5": {"-1,8", day, false, "54", "text"}, "B6": {1, day}, "B8": {3.333, day, true, 74},
		}},
		{"Typo", map[string][]any{"A1": {"a"}, "A2": {1.5}, "A3": {day}, "A4": {2.5}, "A5": {3.5}}},
	} {
		_, err := book.NewSheet(sheet.name)
		testkit.NoError(t, err)
		for cell, row := range sheet.rows {
			testkit.NoError(t, book.SetSheetRow(sheet.name, cell, &row))
		}
	}
	rounded, err := book.NewStyle(&excelize.Style{NumFmt: 1})
	testkit.NoError(t, err)
	testkit.NoError(t, book.SetCellStyle("Data", "B4", "B8", rounded))
	out, err := book.WriteToBuffer()
	testkit.NoError(t, err)
	return out.String()
}

func TestReadWorkbook(t *testing.T) {
	data := workbook(t)
	clean.noting(`sheet "Data"`, `"day", "wet", "note"`, "Geyser", "(row 6)").check(t, data, Options{})
	clean.noting("(row 6)").check(t, data, Options{Sheet: "2", Decimal: "comma"})
	_, err := read(data, Options{Sheet: "typo"})
	testkit.ErrorContains(t, err, "row 3", "not a number")
	_, err = read(data, Options{Sheet: "4"})
	testkit.ErrorContains(t, err, `no sheet "4"`, `"Data"`)
}

func TestReadFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "misnamed.csv")
	_, err := ReadFile(path, Options{})
	testkit.ErrorContains(t, err, "cannot read", path)
	_, err = ReadFile(filepath.Dir(path), Options{})
	testkit.ErrorContains(t, err, "folder")

	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	for _, data := range []string{cleanCSV, workbook(t), written(t, Parquet, []string{"a", "b"}, clean.values)} {
		testkit.NoError(t, os.WriteFile(path, []byte(data), 0o644))
		os.Stdin, err = os.Open(path)
		testkit.NoError(t, err)
		for _, name := range []string{path, "-"} {
			got, err := ReadFile(name, Options{})
			testkit.NoError(t, err)
			testkit.Close(t, name, got.Values, clean.values, 0)
		}
		os.Stdin.Close()
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	for _, data := range []string{gzipped(t, cleanCSV), numpyFile(t, "ours.npy"), gzipped(t, numpyFile(t, "ours.npy")), parquetFile(t), workbook(t)} {
		for n := 8; n < len(data); n += 1 + len(data)/300 {
			_, err := read(data[:n], Options{})
			testkit.ErrorContains(t, err, "cut short")
		}
	}
}

func zipped(t testing.TB, name string, size uint64) string {
	var out bytes.Buffer
	z := zip.NewWriter(&out)
	_, err := z.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: size})
	testkit.NoError(t, err)
	testkit.NoError(t, z.Close())
	return out.String()
}

func TestLimits(t *testing.T) {
	for _, c := range []struct{ data, part string }{
		{string(npyHeader(1<<62, 4)), "limit of 50000000 rows"},
		{string(npyHeader(4, 1<<62)), "limit is 16384"},
		{string(npyHeader(1e6, 1e3)), "limit of 250000000 cells"},
		{string(npyHeader(5e7, 5)), "0 of 250000000 values"},
		{string(npyHeader(-1, 5)), "shape"},
		{"\x93NUMPY\x02\x00\xff\xff\xff\xff", "too long"},
		{strings.Repeat("1.5,", maxColumns) + "1\n", "limit of 16384 columns"},
		{strings.Repeat("1", maxLineBytes+1), "line 1 is longer"},
		{gzipped(t, cleanCSV+strings.Repeat(strings.Repeat(" ", 1<<12)+"\n", 1<<13)), "200 times"},
		{gzipped(t, gzipped(t, cleanCSV)), "twice"},
		{zipped(t, "xl/workbook.xml", 1<<63), "limit of 1 GiB"},
		{zipped(t, "xl/workbook.xml", 1<<28), "200 times"},
		{zipped(t, "arr_0.npy", 0), ".npz"},
	} {
		_, err := read(c.data, Options{})
		testkit.ErrorContains(t, err, c.part)
	}
}

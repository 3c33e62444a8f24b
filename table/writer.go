package table

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Format is a file format that can be written. Its value is its extension.
type Format string

// The formats that can be written. Values are float64 in all of them.
const (
	CSV     Format = "csv"
	TSV     Format = "tsv"
	CSVGzip Format = "csv.gz"
	TSVGzip Format = "tsv.gz"
	NPY     Format = "npy" // has no column names
	Parquet Format = "parquet"
)

var formats = []Format{CSV, TSV, CSVGzip, TSVGzip, NPY, Parquet}

const formatList = ".csv, .tsv, .csv.gz, .tsv.gz, .npy or .parquet"

// FormatOf returns the format that a path's extension names, in any letter case.
func FormatOf(path string) (Format, error) {
	for _, format := range formats {
		if strings.HasSuffix(strings.ToLower(path), "."+string(format)) {
			return format, nil
		}
	}
	return "", fmt.Errorf("cannot tell the format of %s; end its name with %s", path, formatList)
}

// Writer writes a table as its rows arrive, without holding them.
type Writer struct {
	encoder       encoder
	width         int
	rows, written int
	err           error
}

type encoder interface {
	write(values []float64) error
	close() error
}

var errClosed = errors.New("the table writer is closed")

// NewWriter starts a table that will have exactly the given number of rows.
// The column names must be distinct and not empty.
//
// In CSV and TSV, a name that a spreadsheet would run as a formula gets a
// leading apostrophe, and one that looks like a number is quoted. Reading
// undoes both.
func NewWriter(w io.Writer, format Format, columns []string, rows int) (*Writer, error) {
	sorted := slices.Sorted(slices.Values(columns))
	switch {
	case len(columns) == 0 || rows < 0:
		return nil, fmt.Errorf("cannot write a table of %d rows and %d columns", rows, len(columns))
	case sorted[0] == "" || len(slices.Compact(sorted)) < len(columns):
		return nil, fmt.Errorf("column names must be distinct and not empty, unlike %s", quoteAll(columns))
	}
	var e encoder
	switch format {
	case CSV, CSVGzip:
		e = newTextEncoder(w, columns, ',', format == CSVGzip)
	case TSV, TSVGzip:
		e = newTextEncoder(w, columns, '\t', format == TSVGzip)
	case NPY:
		e = &rowEncoder{w: w, width: len(columns), pending: npyHeader(rows, len(columns)), appendRow: appendNPY}
	case Parquet:
		e = newParquetEncoder(w, columns)
	default:
		return nil, fmt.Errorf("cannot write the format %q; use %s", format, formatList)
	}
	return &Writer{encoder: e, width: len(columns), rows: rows}, nil
}

// Write adds any number of whole rows, given row by row. It does not keep values.
func (w *Writer) Write(values []float64) error {
	rows := len(values) / w.width
	switch {
	case w.err != nil:
	case len(values)%w.width != 0:
		w.err = fmt.Errorf("%d values are not whole rows of %d", len(values), w.width)
	case rows > w.rows-w.written:
		w.err = fmt.Errorf("the table was to have %d rows, but got more", w.rows)
	default:
		w.written += rows
		w.err = w.encoder.write(values)
	}
	return w.err
}

// Close finishes the table, and fails if rows are lacking. It does not close the underlying writer.
func (w *Writer) Close() error {
	switch {
	case errors.Is(w.err, errClosed):
		return nil
	case w.err != nil:
	case w.written != w.rows:
		w.err = fmt.Errorf("the table was to have %d rows, but got %d", w.rows, w.written)
	default:
		if w.err = w.encoder.close(); w.err == nil {
			w.err = errClosed
			return nil
		}
	}
	return w.err
}

// rowEncoder writes the formats that are a header and then one row after another.
type rowEncoder struct {
	w          io.Writer
	compressor io.Closer // nil without gzip
	width      int
	pending    []byte
	appendRow  func(out []byte, row []float64) []byte
}

func (e *rowEncoder) write(values []float64) error {
	for row := range slices.Chunk(values, e.width) {
		if e.pending = e.appendRow(e.pending, row); len(e.pending) >= 1<<16 {
			if err := e.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *rowEncoder) flush() error {
	_, err := e.w.Write(e.pending)
	e.pending = e.pending[:0]
	return err
}

func (e *rowEncoder) close() error {
	if err := e.flush(); err != nil || e.compressor == nil {
		return err
	}
	return e.compressor.Close()
}

func newTextEncoder(w io.Writer, columns []string, delimiter byte, compress bool) *rowEncoder {
	e := &rowEncoder{w: w, width: len(columns)}
	if compress {
		z, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // fails only for an unknown level
		e.w, e.compressor = z, z
	}
	for _, name := range columns {
		e.pending = append(append(e.pending, headerCell(name)...), delimiter)
	}
	e.pending[len(e.pending)-1] = '\n'
	e.appendRow = func(out []byte, row []float64) []byte {
		for _, v := range row {
			out = append(strconv.AppendFloat(out, v, 'g', -1, 64), delimiter)
		}
		out[len(out)-1] = '\n'
		return out
	}
	return e
}

var plainName = regexp.MustCompile(`^[\pL_][\pL\pN_.]*$`)

func headerCell(name string) string {
	if plainName.MatchString(name) && kindOf([]byte(name)) == textCell {
		return name
	}
	return `"` + strings.ReplaceAll(escapeFormula(name), `"`, `""`) + `"`
}

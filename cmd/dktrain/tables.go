package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/table"
)

const dataHelp = `DATA has one sample in each row: CSV, TSV, .npy, Parquet or xlsx, with or without
gzip, or - for standard input.`

func registerTableOptions(cmd *cobra.Command, o *table.Options) {
	flags := cmd.Flags()
	flags.Var(parsed(&o.Columns, "A,B", parseColumns), "columns", "columns to use, in order")
	option := func(to *string, name, placeholder, usage string, common ...string) {
		flags.Var(parsed(to, placeholder, func(text string) (string, error) {
			*to = text
			return text, o.Validate()
		}).completedBy(completeWords(common...)), name, usage)
	}
	option(&o.Header, "header", "yes|no|LINE", "where the column names are (default: detected)", "yes", "no")
	option(&o.Delimiter, "delimiter", "NAME", "comma, semicolon, tab, space or a character (default: detected)", "comma", "semicolon", "tab", "space")
	option(&o.Decimal, "decimal", "NAME", "decimal mark: point or comma (default: detected)", "point", "comma")
	option(&o.Encoding, "encoding", "NAME", "such as windows-1251 or gbk (default: detected)", "utf-8", "utf-16le", "windows-1252", "windows-1251", "gbk", "shift_jis")
	option(&o.Sheet, "sheet", "NAME|N", "sheet of a workbook (default: the first with numbers)")
}

// parseColumns reads a line of CSV, so that quotes protect a comma in a name.
func parseColumns(text string) ([]string, error) {
	r := csv.NewReader(strings.NewReader(text))
	r.LazyQuotes, r.TrimLeadingSpace = true, true
	names, err := r.Read()
	for i, name := range names {
		if names[i] = strings.TrimSpace(name); slices.Contains(names[:i], names[i]) {
			return nil, fmt.Errorf("%q is named twice", names[i])
		}
	}
	if err != nil || slices.Contains(names, "") {
		return nil, errors.New("give names separated by commas")
	}
	return names, nil
}

func displayName(path string) string {
	if path == standardStream {
		return "standard input"
	}
	return path
}

// readTable reads a table and prints its notes. It gives up when ctx ends, even on a pipe that stays silent.
func (a *app) readTable(ctx context.Context, path string, o table.Options) (*table.Table, error) {
	var t *table.Table
	done := make(chan error, 1)
	go func() {
		var err error
		if path == standardStream {
			t, err = table.Read(a.stdin, displayName(path), o)
		} else {
			t, err = table.ReadFile(path, o)
		}
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		if err != nil {
			return nil, err
		}
	}
	for _, note := range t.Notes {
		a.say("note: ", note) // even when quiet: it says what was left out
	}
	return t, nil
}

// readTableFor reads a table whose columns are a model's, in the model's order.
// They are matched by name, or else by position if the model or the file has no
// names of its own, or if the user chose them.
func (a *app) readTableFor(ctx context.Context, m *models.Model, path string, o table.Options) (*table.Table, error) {
	named, chosen := hasOwnNames(m), o.Columns != nil
	if named && !chosen {
		o.Columns, o.MatchByPosition = m.Columns(), true
	}
	t, err := a.readTable(ctx, path, o)
	if err != nil {
		return nil, err
	}
	if !t.Unnamed && (!chosen || named && len(t.Columns) == m.Dim()) && !slices.Equal(t.Columns, m.Columns()) {
		if byName, err := t.Select(m.Columns()); err == nil {
			if len(t.Columns) > m.Dim() {
				a.notef("Used only the model's columns, %s.", abridged(byName.Columns))
			}
			return byName, nil
		}
	}
	if len(t.Columns) != m.Dim() {
		return nil, fmt.Errorf("the model has dimension %d, but the data have dimension %d (read from %s: %s)\nChoose %s with --columns, or use a model of dimension %[2]d.",
			m.Dim(), len(t.Columns), displayName(path), abridged(t.Columns), counted(m.Dim(), "column"))
	}
	if named && chosen && !slices.Equal(t.Columns, m.Columns()) {
		a.notef("Took %s to be the model's %s, in that order.", abridged(t.Columns), abridged(m.Columns()))
	}
	return t, nil
}

func hasOwnNames(m *models.Model) bool {
	for i, name := range m.Columns() {
		if name != fmt.Sprint("x", i) {
			return true
		}
	}
	return false
}

func rowsOf(t *table.Table) [][]float64 {
	return slices.AppendSeq(make([][]float64, 0, t.Rows()), slices.Chunk(t.Values, len(t.Columns)))
}

// tableOutput holds the flags of a command that writes rows.
type tableOutput struct {
	rows   int
	path   string
	format table.Format
}

func (o *tableOutput) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.VarP(parsed(&o.rows, "N", parseCount), "samples", "n", "number of rows (required)")
	flags.VarP(fileName(&o.path), "output", "o", "where to write (default: standard output)")
	flags.Var(choice(&o.format, table.CSV, table.TSV, table.CSVGzip, table.TSVGzip, table.NPY, table.Parquet),
		"format", "csv, tsv, csv.gz, tsv.gz, npy or parquet (default: by FILE's extension, or csv)")
}

// prepareTable settles the path and the format, and checks that they can be used.
func (a *app) prepareTable(o *tableOutput, in inputs) (err error) {
	if o.rows == 0 {
		return wrongCallf("say how many rows to write, as in -n 1000")
	}
	if o.path == "" {
		o.path = standardStream
	}
	if err := a.checkOutputs(in, o.path); err != nil {
		return err
	}
	if o.format == "" && filepath.Ext(o.path) == "" {
		o.format = table.CSV
	} else if o.format == "" {
		if o.format, err = table.FormatOf(o.path); err != nil {
			return wrongCallf("%w, or give --format", err)
		}
	}
	if a.onScreen(o.path) && o.format != table.CSV && o.format != table.TSV {
		return wrongCallf("%s is not text: give -o FILE, or redirect the output", o.format)
	}
	return nil
}

func (a *app) onScreen(path string) bool { return isStdout(path) && isTerminal(a.stdout) }

// writeTable writes the rows that produce emits. Nothing is written before the first of them.
func (a *app) writeTable(o tableOutput, columns []string, produce func(emit func([]float64) error) error) error {
	if a.onScreen(o.path) {
		columns = inertAll(columns)
	}
	return a.writeFile(o.path, func(out io.Writer) error {
		if !a.leads() {
			return produce(func([]float64) error { return nil })
		}
		var w *table.Writer
		err := produce(func(block []float64) (err error) {
			if w == nil {
				if w, err = table.NewWriter(out, o.format, columns, o.rows); err != nil {
					return err
				}
			}
			return w.Write(block)
		})
		if err != nil {
			return err
		}
		return w.Close()
	})
}

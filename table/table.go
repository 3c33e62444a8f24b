// Package table reads tables of numbers as people save them, and writes them
// as a stream.
//
// It reads delimited text (CSV, TSV and the like), NumPy .npy, Parquet and
// xlsx, each with or without gzip, and tells them apart by their content.
// Whatever it leaves out or assumes is listed in [Table.Notes]. Where a guess
// could change a value, it returns an error that names the line and the fix.
// Messages name each of the [Options] as a command-line flag, such as --decimal.
package table

import (
	"fmt"
	"slices"
	"strings"
)

// Table is a matrix with named columns. One that was read has at least one
// row and one column, distinct names, and only finite values.
type Table struct {
	Columns []string
	Values  []float64 // row by row
	Notes   []string  // what was left out or assumed, one sentence each
	Unnamed bool      // the file had no column names of its own
}

// Rows returns the number of rows.
func (t *Table) Rows() int {
	if len(t.Columns) == 0 {
		return 0
	}
	return len(t.Values) / len(t.Columns)
}

// Slices returns one slice for each row, as train.Fit takes them. They share the memory of Values.
func (t *Table) Slices() [][]float64 {
	if t.Rows() == 0 {
		return nil
	}
	return slices.AppendSeq(make([][]float64, 0, t.Rows()), slices.Chunk(t.Values, len(t.Columns)))
}

// Select returns a copy that has the named columns, in the order given.
// Names are matched as [Options.Columns] are.
func (t *Table) Select(names []string) (*Table, error) {
	indices, err := findColumns(t.Columns, names)
	if err != nil {
		return nil, err
	}
	values := make([]float64, 0, t.Rows()*len(names))
	for row := range t.Rows() {
		for _, j := range indices {
			values = append(values, t.Values[row*len(t.Columns)+j])
		}
	}
	return &Table{Columns: slices.Clone(names), Values: values, Notes: slices.Clone(t.Notes), Unnamed: t.Unnamed}, nil
}

// findColumns returns the position in have of each wanted name.
func findColumns(have, want []string) ([]int, error) {
	indices := make([]int, len(want))
	for i, name := range want {
		j := findColumn(have, cleanName(name))
		if j < 0 {
			return nil, fmt.Errorf("there is no column %s; the columns are %s", quote(name), quoteAll(have))
		}
		if slices.Contains(indices[:i], j) {
			return nil, fmt.Errorf("column %s is chosen twice; name it once", quote(name))
		}
		indices[i] = j
	}
	return indices, nil
}

func findColumn(have []string, name string) int {
	found := slices.Index(have, name)
	if found >= 0 {
		return found
	}
	for j, other := range have {
		if strings.EqualFold(cleanName(other), name) {
			if found >= 0 {
				return -1
			}
			found = j
		}
	}
	return found
}

// Package modeltest has the helpers that tests of sampling and training share.
package modeltest

import (
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/models"
)

// Must returns value, or panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Parse returns the model of a testkit.Formula.
func Parse(format string, args ...any) *models.Model {
	return Must(models.Parse("test.toml", testkit.Formula(format, args...)))
}

// Column returns entry i of each row.
func Column(rows [][]float64, i int) (values []float64) {
	for _, row := range rows {
		values = append(values, row[i])
	}
	return values
}

// Package testkit holds the helpers that tests of several packages share.
package testkit

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

var fixSeed sync.Once

// Check runs a property test with a fixed seed, unless -rapid.seed gives one.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	fixSeed.Do(func() {
		if flag.Lookup("rapid.seed").Value.String() == "0" {
			NoError(t, flag.Set("rapid.seed", "1"))
		}
		NoError(t, flag.Set("rapid.nofailfile", "true"))
	})
	rapid.Check(t, property)
}

// T is the part of *testing.T and *rapid.T that the assertions need.
type T interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// NoError stops the test at an error.
func NoError(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// ErrorContains checks that err is an error that mentions every part.
func ErrorContains(t T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one that mentions %q", parts)
		return
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("error %q does not mention %q", err, part)
		}
	}
}

// Close checks that got equals want within tol·max(1, |want|), element by element.
func Close(t T, what string, got, want []float64, tol float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tol*max(1, math.Abs(want[i]))) {
			t.Errorf("%s[%d] = %.15g, want %.15g within %g", what, i, got[i], want[i], tol)
			return
		}
	}
}

// WithinSE checks that an estimate lies within n standard errors of the truth.
func WithinSE(t T, what string, got, want, se, n float64) {
	t.Helper()
	if !(math.Abs(got-want) <= n*se) {
		t.Errorf("%s = %.5g ± %.2g, want %.5g within %g standard errors", what, got, se, want, n)
	}
}

// Formula formats a formula file, and gives it a horizon of 1 and a dt of 0.01 where it has none.
func Formula(format string, args ...any) []byte {
	text := "\n" + fmt.Sprintf(format, args...)
	for _, line := range []string{"\nhorizon = 1", "\ndt = 0.01"} {
		if key, _, _ := strings.Cut(line, "="); !strings.Contains(text, key) {
			text = line + text
		}
	}
	return []byte(text)
}

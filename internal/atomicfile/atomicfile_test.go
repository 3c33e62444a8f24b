package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dksde/dksde/internal/testkit"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

// wantOnly checks that path holds content and has the given number of entries in its folder.
func wantOnly(t *testing.T, path, content string, entries int) {
	t.Helper()
	got, err := os.ReadFile(path)
	testkit.NoError(t, err)
	list, err := os.ReadDir(filepath.Dir(path))
	testkit.NoError(t, err)
	if string(got) != content || len(list) != entries {
		t.Errorf("file holds %.20q among %v, want %q among %d entries", got, list, content, entries)
	}
}

func TestWriteCreatesAndReplaces(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, content := range []string{"first and longer", "second"} {
		testkit.NoError(t, Write("out", text(content)))
		wantOnly(t, "out", content, 1)
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	testkit.NoError(t, Write(path, text("old")))
	failure := errors.New("the producer failed")
	err := Write(path, func(w io.Writer) error {
		testkit.NoError(t, text(strings.Repeat("x", 1<<17))(w))
		wantOnly(t, path, "old", 2)
		return failure
	})
	if !errors.Is(err, failure) {
		t.Errorf("got %v, want the producer's error", err)
	}
	wantOnly(t, path, "old", 1)

	func() {
		defer func() { _ = recover() }()
		_ = Write(path, func(io.Writer) error { panic("in the producer") })
	}()
	wantOnly(t, path, "old", 1)
}

func TestCheckWritable(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	testkit.NoError(t, Write(path, text("old")))
	testkit.NoError(t, CheckWritable(path))
	testkit.NoError(t, CheckWritable(filepath.Join(dir, "new")))
	testkit.NoError(t, CheckWritable(os.DevNull))
	for bad, reason := range map[string]string{
		"":                              "empty",
		dir:                             "is a folder",
		filepath.Join(dir, "new") + "/": "is a folder",
		filepath.Join(dir, "no", "out"): "folder does not exist",
		filepath.Join(path, "out"):      "cannot write",
		filepath.Join(dir, strings.Repeat("n", 300)): "cannot write",
	} {
		testkit.ErrorContains(t, CheckWritable(bad), bad, reason)
		testkit.ErrorContains(t, Write(bad, text("new")), bad, reason)
	}
	wantOnly(t, path, "old", 1)
}

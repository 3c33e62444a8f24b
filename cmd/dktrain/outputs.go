package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/dksde/dksde/internal/atomicfile"
	"github.com/dksde/dksde/models"
)

// inputs are the files that a command reads. Either may be empty.
type inputs struct{ model, data string }

// checkOutputs fails, before any work, if a path is an input or cannot be written.
func (a *app) checkOutputs(in inputs, paths ...string) error {
	paths = slices.DeleteFunc(slices.Clone(paths), isStdout)
	for _, path := range paths {
		if err := a.checkNotInput(in, path); err != nil {
			return err
		}
	}
	return a.onLeader(func() error {
		for _, path := range paths {
			if err := atomicfile.CheckWritable(path); err != nil {
				return err
			}
		}
		return nil
	})
}

func (a *app) checkNotInput(in inputs, path string) error {
	modelIsFile := in.model != neuralModel && !slices.Contains(models.Builtins(), in.model)
	switch {
	case modelIsFile && atomicfile.SameFile(path, in.model):
		return wrongCallf("writing %s would overwrite the input model %s: choose another name for the output", path, in.model)
	case in.data == standardStream && a.isStdin(path), in.data != standardStream && atomicfile.SameFile(path, in.data):
		return wrongCallf("writing %s would overwrite the input data: choose another name for the output", path)
	}
	return nil
}

// isStdin reports whether standard input is redirected from the file at path.
func (a *app) isStdin(path string) bool {
	f, ok := a.stdin.(*os.File)
	if !ok {
		return false
	}
	input, inputErr := f.Stat()
	output, outputErr := os.Stat(path)
	return inputErr == nil && outputErr == nil && output.Mode().IsRegular() && os.SameFile(input, output)
}

var descriptorName = regexp.MustCompile(`^/dev/std(out|err)$|^/(dev|proc/[^/]+)/fd/\d+$`)

// isOrdinaryFile reports whether path is, or will be, a regular file with a folder of its own.
func isOrdinaryFile(path string) bool {
	info, err := os.Stat(path)
	return path != standardStream && !descriptorName.MatchString(path) && (err != nil || info.Mode().IsRegular())
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// reason strips the operation and the path from a file system's error.
func reason(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

func (a *app) makeFolder(dir string) error {
	return a.onLeader(func() error {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return fmt.Errorf("cannot make the folder %s: %w; choose another place", dir, reason(err))
		}
		return nil
	})
}

var temporaryName = regexp.MustCompile(`^\.partial-[A-Z2-7]{12}$`)

// removeLeftovers deletes, beside path, the temporary files of atomic writes
// that were killed. They are told from those of running commands by their age:
// a model is written in one go, while a table may wait long for its next rows.
func removeLeftovers(path string) {
	if !isOrdinaryFile(path) {
		return
	}
	dir := filepath.Dir(path)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if !temporaryName.MatchString(entry.Name()) {
			continue
		}
		file := filepath.Join(dir, entry.Name())
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			if age := time.Since(info.ModTime()); age > 24*time.Hour || age > time.Minute && startsLikeModel(file) {
				_ = os.Remove(file) // it may be another user's
			}
		}
	}
}

func startsLikeModel(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	var start [9]byte // a small 8-byte length, then a brace
	_, err = io.ReadFull(f, start[:])
	return err == nil && string(start[4:]) == "\x00\x00\x00\x00{"
}

func isRegularFile(w io.Writer) bool {
	f, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}

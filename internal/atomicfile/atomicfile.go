// Package atomicfile replaces files so that a failure, or a kill at any
// moment, leaves either the whole old file or the whole new one.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path with what write produces. The writer is
// buffered. If anything fails, the old file stays as it was.
//
// A symbolic link is followed, and an existing file keeps its permissions. A
// device, a pipe or an open descriptor such as /dev/stdout is written directly.
// An error of write's own making is returned as it is. All others name the
// path and wrap their cause.
func Write(path string, write func(io.Writer) error) error {
	t, err := locate(path)
	if err != nil {
		return explain(path, err)
	}
	if t.direct {
		return writeDirect(path, write)
	}
	f, err := t.createTemp()
	if err != nil {
		return explain(path, err)
	}
	renamed := false
	defer func() {
		if !renamed {
			f.Close()
			os.Remove(f.Name())
		}
	}()
	if err := fill(f, path, write); err != nil {
		return err
	}
	if err := t.replaceWith(f); err != nil {
		return explain(path, err)
	}
	renamed = true
	return nil
}

// CheckWritable reports what would stop Write from starting. It leaves nothing
// behind and does not change an existing file.
func CheckWritable(path string) error {
	t, err := locate(path)
	if err != nil {
		return explain(path, err)
	}
	if t.direct { // Opening a pipe would block, and closing it would end its reader.
		return nil
	}
	f, err := t.createTemp()
	if err != nil {
		return explain(path, err)
	}
	f.Close()
	return explain(path, os.Remove(f.Name()))
}

// SameFile reports whether two paths name one file, through symbolic and hard
// links too. The file need not exist yet.
func SameFile(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	endA, errA := followLinks(a)
	endB, errB := followLinks(b)
	if errA != nil || errB != nil {
		return filepath.Clean(a) == filepath.Clean(b)
	}
	return endA == endB
}

func writeDirect(path string, write func(io.Writer) error) error {
	// Appending keeps what a redirected standard output already holds.
	flags := os.O_WRONLY
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		flags |= os.O_APPEND
	}
	f, err := os.OpenFile(path, flags, 0)
	if err != nil {
		return explain(path, err)
	}
	defer f.Close()
	if err := fill(f, path, write); err != nil {
		return err
	}
	return explain(path, f.Close())
}

// fill runs write on a buffer in front of f.
func fill(f io.Writer, path string, write func(io.Writer) error) error {
	out := &watchedWriter{w: f}
	buffered := bufio.NewWriterSize(out, 1<<16)
	err := write(buffered)
	if err == nil {
		err = buffered.Flush()
	}
	if out.err != nil {
		return explain(path, out.err)
	}
	return err
}

// watchedWriter remembers a failure of the file, to tell it from one of the producer.
type watchedWriter struct {
	w   io.Writer
	err error
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	n, err := w.w.Write(p)
	if err != nil {
		w.err = err
	}
	return n, err
}

func (t target) createTemp() (*os.File, error) {
	mode := fs.FileMode(0o666)
	if t.old != nil {
		mode = t.old.Mode().Perm()
	}
	// The name does not grow with the target's, which may be as long as names can be.
	name := filepath.Join(filepath.Dir(t.path), ".partial-"+rand.Text()[:12])
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
}

func (t target) replaceWith(f *os.File) error {
	if t.old != nil {
		// This undoes the umask. File systems without permissions refuse it, harmlessly.
		_ = f.Chmod(t.old.Mode().Perm())
	}
	if err := f.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if err := f.Close(); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), t.path); err != nil {
		return err
	}
	// Syncing the folder makes the rename outlast a power cut, where the system can.
	if dir, err := os.Open(filepath.Dir(t.path)); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
	return nil
}

// writeError words a failure for users and keeps its cause for errors.Is.
type writeError struct {
	message string
	cause   error
}

func (e *writeError) Error() string { return e.message }
func (e *writeError) Unwrap() error { return e.cause }

func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	var reason string
	switch {
	case diskFull(err):
		reason = "the disk is full; free some space or choose another place"
	case errors.Is(err, fs.ErrNotExist):
		reason = "its folder does not exist; create it or choose another place"
	case errors.Is(err, fs.ErrPermission):
		reason = "permission denied; change the permissions of the file or its folder, or choose another place"
	case errors.Unwrap(err) != nil: // The outer error names the temporary file.
		reason = errors.Unwrap(err).Error()
	default:
		reason = err.Error()
	}
	if path == "" {
		path = `""`
	}
	return &writeError{fmt.Sprintf("cannot write %s: %s", path, reason), err}
}

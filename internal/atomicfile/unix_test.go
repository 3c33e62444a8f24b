//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/dksde/dksde/internal/testkit"
)

func TestWriteFollowsLinksAndKeepsPermissions(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "out"), filepath.Join(dir, "link")
	testkit.NoError(t, os.Symlink("out", link))
	testkit.NoError(t, Write(link, text("through a dangling link")))
	for _, mode := range []os.FileMode{0o600, 0o666} {
		testkit.NoError(t, os.Chmod(path, mode))
		testkit.NoError(t, Write(link, text(mode.String())))
		wantOnly(t, path, mode.String(), 2)
		info, err := os.Stat(path)
		testkit.NoError(t, err)
		if info.Mode() != mode {
			t.Errorf("mode %v, want %v", info.Mode(), mode)
		}
	}
}

func TestWriteProtectedFileIsRefused(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write anything")
	}
	path := filepath.Join(t.TempDir(), "out")
	testkit.NoError(t, os.WriteFile(path, []byte("old"), 0o444))
	testkit.ErrorContains(t, CheckWritable(path), "permission denied")
	testkit.ErrorContains(t, Write(path, text("new")), "permission denied")
	wantOnly(t, path, "old", 1)
}

func TestPipeIsWrittenInPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	testkit.NoError(t, syscall.Mkfifo(path, 0o600))
	testkit.NoError(t, CheckWritable(path))
	done := make(chan error)
	go func() { done <- Write(path, text("streamed")) }()
	wantOnly(t, path, "streamed", 1)
	testkit.NoError(t, <-done)
	if info, err := os.Stat(path); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		t.Errorf("the pipe was replaced (%v)", err)
	}
}

func TestRedirectedDescriptorIsAppendedTo(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	testkit.NoError(t, err)
	defer f.Close()
	testkit.NoError(t, text("before ")(f))
	testkit.NoError(t, Write(fmt.Sprintf("/dev/fd/%d", f.Fd()), text("after")))
	wantOnly(t, f.Name(), "before after", 1)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) {
	return 0, &os.PathError{Op: "write", Path: "temporary", Err: syscall.ENOSPC}
}

func TestFullDisk(t *testing.T) {
	err := fill(fullDisk{}, "out", text("x"))
	testkit.ErrorContains(t, err, "cannot write out", "the disk is full")
	if !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("%v does not wrap its cause", err)
	}
}

func TestSameFile(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.NoError(t, errors.Join(Write("a", text("x")), Write("b", text("x")), os.Link("a", "hard"),
		os.Symlink("a", "soft"), os.Symlink("new", "dangling"), os.Symlink(".", "here")))
	for pair, want := range map[[2]string]bool{
		{"a", "./a"}: true, {"a", "hard"}: true, {"soft", "a"}: true, {"new", "here/new"}: true, {"new", "dangling"}: true,
		{"a", "b"}: false, {"a", "new"}: false, {"new", "other"}: false, {"", ""}: false,
	} {
		if got := SameFile(pair[0], pair[1]); got != want {
			t.Errorf("SameFile(%q) = %v", pair, got)
		}
	}
}

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
)

// target is where a path leads.
type target struct {
	path   string      // free of links
	old    fs.FileInfo // the file being replaced, if any
	direct bool        // must be written in place
}

var (
	errFolder      = errors.New("it is a folder; give the name of a file")
	descriptorPath = regexp.MustCompile(`^(/dev|/proc/[^/]+(/task/[^/]+)?)/fd/\d+$`)
)

func locate(path string) (target, error) {
	if path == "" {
		return target{}, errors.New("the file name is empty")
	}
	info, err := os.Stat(path)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return target{}, err
	case os.IsPathSeparator(path[len(path)-1]), info != nil && info.IsDir():
		return target{}, errFolder
	case info != nil && !info.Mode().IsRegular():
		return target{direct: true}, nil
	}
	end, err := followLinks(path)
	if err != nil {
		return target{}, err
	}
	if descriptorPath.MatchString(end) {
		return target{direct: true}, nil
	}
	if info != nil { // A rename alone would replace a write-protected file.
		f, err := os.OpenFile(end, os.O_WRONLY, 0)
		if err != nil {
			return target{}, err
		}
		f.Close()
	}
	return target{path: end, old: info}, nil
}

// followLinks returns the absolute path that path leads to. Unlike
// filepath.EvalSymlinks, it accepts a last element that does not exist, and
// stops at an open descriptor.
func followLinks(path string) (string, error) {
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		if !filepath.IsAbs(dir) && filepath.VolumeName(dir) == "" && (dir == "" || !os.IsPathSeparator(dir[0])) {
			cwd, err := os.Getwd()
			if err != nil {
				return "", err
			}
			dir = cwd + string(filepath.Separator) + dir // Join would resolve ".." before links.
		}
		dir, err := filepath.EvalSymlinks(dir)
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, name)
		next, notLink := os.Readlink(path)
		if notLink != nil || descriptorPath.MatchString(path) {
			return filepath.Abs(path)
		}
		if !filepath.IsAbs(next) {
			next = dir + string(filepath.Separator) + next
		}
		path = next
	}
	return "", errors.New("its symbolic links form a loop")
}

//go:build unix

package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dksde/dksde/internal/testkit"
)

// process is dktrain in a process of its own.
type process struct {
	*exec.Cmd
	stderr bytes.Buffer
}

func start(t *testing.T, stdout *os.File, line string) *process {
	t.Helper()
	self, err := os.Executable()
	testkit.NoError(t, err)
	p := &process{Cmd: exec.CommandContext(t.Context(), self, strings.Fields(line)...)}
	p.Env, p.Stderr = append(os.Environ(), asCommand+"=1"), &p.stderr
	if stdout != nil {
		p.Stdout = stdout
	}
	if err = p.Start(); errors.Is(err, syscall.ENOEXEC) {
		t.Skip("an emulated test binary cannot start itself")
	}
	testkit.NoError(t, err)
	return p
}

func (p *process) wait() outcome {
	_ = p.Wait() // the status says more
	return outcome{line: p.String(), stderr: p.stderr.String(), status: p.ProcessState.ExitCode()}
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !happened(); time.Sleep(200 * time.Microsecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}

// awaitChanges waits until a file has been seen with n new contents.
func awaitChanges(t *testing.T, path string, n int) {
	t.Helper()
	last, _ := os.ReadFile(path)
	await(t, path, func() bool {
		if now, _ := os.ReadFile(path); !bytes.Equal(now, last) {
			last, n = now, n-1
		}
		return n <= 0
	})
}

func TestKilledRunsResumeToTheSameModel(t *testing.T) {
	for _, run := range []string{
		"train plane.csv --hidden 8 --dt 0.0625 --paths 256 --updates 800",
		"train line.csv --model ou.toml --stationary --window 2 --paths 256 --updates 2000",
	} {
		workspace(t)
		const checkpoint = "model.safetensors.checkpoint"
		unbroken := succeed(t, run+" -o -").stdout
		write(t, "model.safetensors", "precious")
		for i, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT, syscall.SIGKILL, syscall.SIGTERM, syscall.SIGKILL} {
			p := start(t, nil, fmt.Sprintf("%s --resume --checkpoint-every 1ns --workers %d", run, 1+i%3))
			awaitChanges(t, checkpoint, 2*i)
			testkit.NoError(t, p.Process.Signal(signal))
			if o := p.wait(); signal == syscall.SIGKILL {
				equal(t, "status when killed", o.status, -1)
			} else {
				o.failed(t, exitFailed, "interrupted", checkpoint, "--resume")
			}
			equal(t, "old model is intact", read(t, "model.safetensors") == "precious", true)
		}
		succeed(t, "sample "+checkpoint+" -n 1")
		equal(t, "started afresh", strings.Contains(succeed(t, run+" --resume").stderr, "from the beginning"), false)
		equal(t, "same model as an unbroken run", read(t, "model.safetensors") == unbroken, true)
		equal(t, "checkpoint remains", exists(checkpoint), false)
	}
}

// streaming starts a long run of sample, and returns once it has written into its pipe.
func streaming(t *testing.T, more string) (*process, *os.File) {
	r, w, err := os.Pipe()
	testkit.NoError(t, err)
	p := start(t, w, "sample bump1d -n 100000000000 "+more)
	w.Close()
	header, err := bufio.NewReader(r).ReadString('\n')
	testkit.NoError(t, err)
	equal(t, "header", header, "x0\n")
	return p, r
}

func TestClosedPipeEndsSamplingQuietly(t *testing.T) {
	for _, more := range []string{"", "--workers 4", "-o /dev/fd/1"} {
		p, r := streaming(t, more)
		r.Close()
		equal(t, "messages", p.wait().succeeded(t).stderr, "")
	}
}

func TestSecondSignalKills(t *testing.T) {
	r, w, err := os.Pipe()
	testkit.NoError(t, err)
	defer r.Close()
	p := start(t, w, "data moons -n 100000")
	w.Close()
	// Its first block of rows is larger than a pipe, so once that has begun it is stuck in a write.
	_, err = io.ReadFull(r, make([]byte, 100))
	testkit.NoError(t, err)
	done := make(chan outcome, 1)
	go func() { done <- p.wait() }()
	await(t, "the process to end", func() bool {
		_ = p.Process.Signal(syscall.SIGTERM) // it may have ended already
		return len(done) > 0
	})
	equal(t, "status", (<-done).status, -1)
}

func TestFullDiskIsReported(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no /dev/full")
	}
	defer full.Close()
	workspace(t)
	for _, line := range []string{"sample ou.toml -n 1", "sample ou.toml -n 1e9", "data moons -n 1", "train plane.csv" + tiny} {
		call(line+" -o /dev/full").failed(t, exitFailed, "/dev/full", "disk is full")
	}
	for _, line := range []string{
		"sample ou.toml -n 1", "inspect ou.toml", "inspect ou.toml --json", "train plane.csv" + tiny,
		"response ou.toml --at 0 --paths 10", "eval ou.toml line.csv -n 10 --paths 8",
	} {
		callWith(t.Context(), &app{stdout: full}, line).failed(t, exitFailed, "standard output", "disk is full")
	}
}

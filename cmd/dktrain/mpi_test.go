//go:build mpi

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/dksde/dksde/cmd/dktrain/internal/ranks"
	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/clustertest"
)

// job is a run of mpirun, in whose arguments "dktrain" is this binary.
type job struct {
	process
	stdout bytes.Buffer
}

func startJob(t *testing.T, stdin, line string, more ...string) *job {
	t.Helper()
	self, err := os.Executable()
	testkit.NoError(t, err)
	args := basic.Map(append(strings.Fields("--quiet "+line), more...), func(word string) string {
		if word == "dktrain" {
			return self
		}
		return word
	})
	j := &job{process: process{Cmd: clustertest.MPIRun(args...)}}
	j.Env, j.Stdin, j.Stdout, j.Stderr = append(os.Environ(), asCommand+"=1"), strings.NewReader(stdin), &j.stdout, &j.stderr
	testkit.NoError(t, j.Start())
	t.Cleanup(func() { _ = j.Process.Signal(syscall.SIGTERM) }) // it has usually ended
	return j
}

func (j *job) wait() outcome {
	o := j.process.wait()
	o.stdout = j.stdout.String()
	return o
}

func mpirun(t *testing.T, line string, more ...string) outcome {
	t.Helper()
	return startJob(t, "", line, more...).wait()
}

var numberPattern = regexp.MustCompile(`-?\d+(\.\d+)?(e[-+]?\d+)?`)

// sameButForRounding compares two texts, and the numbers in them within a tolerance.
func sameButForRounding(t *testing.T, what, got, want string) {
	t.Helper()
	numbers := func(text string) []float64 {
		return basic.Map(numberPattern.FindAllString(text, -1), func(s string) float64 { return decode[float64](t, s) })
	}
	equal(t, what, numberPattern.ReplaceAllString(got, "#"), numberPattern.ReplaceAllString(want, "#"))
	testkit.Close(t, what, numbers(got), numbers(want), 1e-9)
}

func TestMPIRanksGiveTheResultOfOne(t *testing.T) {
	workspace(t)
	writeModel(t, "chase.toml", chase)
	succeed(t, "sample chase.toml -n 150 --times 0.5,1,2 -o rows.csv")
	for _, line := range []string{
		"train rows.csv --time time --updates 20 --paths 200 --hidden 4 --precision float64 --json",
		"train rows.csv --time time --model chase.toml --columns b --alpha auto --updates 20 --paths 200 --json",
		"train plane.csv --updates 20 --paths 200 --hidden 4 --dt 0.125 --precision float64 --json",
		"train line.csv --model ou.toml --stationary --window 2 --paths 200 --updates 10 --json",
		"response lorenz5 --bins 0:8:3 --observable x[1] --at 1,2,3,4,5 --paths 2000 --json",
		"response ou.toml --observable x[0] --stationary --paths 100 --json",
		"eval ou.toml line.csv -n 500 --paths 8000 --json",
		"sample lorenz5 -n 1001 --format npy",
	} {
		want := succeed(t, line)
		for size := 1; size <= 3; size++ {
			got := mpirun(t, fmt.Sprintf("-n %d dktrain %s", size, line)).succeeded(t)
			if strings.HasPrefix(line, "sample") {
				equal(t, got.line+": same bytes", got.stdout == want.stdout, true)
			} else {
				sameButForRounding(t, got.line, got.stdout, want.stdout)
			}
			equal(t, "ranks are announced", strings.Contains(got.stderr, fmt.Sprint(size, " ranks")), size > 1)
			equal(t, "warnings", strings.Count(got.stderr, "warning: "), strings.Count(want.stderr, "warning: "))
		}
	}
}

// onTwoNodes runs rank 0 here, and rank 1 in the folder far.
func onTwoNodes(t *testing.T, line string) outcome {
	t.Helper()
	far, err := filepath.Abs("far")
	testkit.NoError(t, err)
	return mpirun(t, "-n 1 dktrain "+line+" : -n 1 --wdir", append([]string{far, "dktrain"}, strings.Fields(line)...)...)
}

func (o outcome) failedOnce(t *testing.T, status int, parts ...string) {
	t.Helper()
	equal(t, o.line+": errors", strings.Count(o.failed(t, status, parts...).stderr, "dktrain: "), 1)
}

func TestMPIRanksWithTheirOwnFiles(t *testing.T) {
	workspace(t)
	testkit.NoError(t, os.Mkdir("far", 0o777))
	const line = "train line.csv --model ou.toml --updates 3 --report report"
	write(t, "far/ou.toml", strings.Replace(read(t, "ou.toml"), "mu - x", "mu - 2*x", 1))
	onTwoNodes(t, line).failedOnce(t, exitFailed, "different models", "ou.toml")
	write(t, "far/ou.toml", read(t, "ou.toml"))
	onTwoNodes(t, line).failedOnce(t, exitFailed, "rank 1 on ", "line.csv", "no such file")
	write(t, "far/line.csv", read(t, "line.csv")+"0.5\n")
	onTwoNodes(t, line).failedOnce(t, exitFailed, "different data", "line.csv")
	equal(t, "model exists", exists("model.safetensors"), false)
	write(t, "far/line.csv", read(t, "line.csv"))
	onTwoNodes(t, line).succeeded(t)
	equal(t, "rank 0 wrote", exists("model.safetensors") && exists("report/index.html"), true)
	equal(t, "rank 1's files", files(t, "far"), "line.csv ou.toml")
}

func TestMPIErrorsEndAllRanks(t *testing.T) {
	workspace(t)
	writeModel(t, "wild.toml", "dim = 1\ndrift = 'x^5'\ndiffusion = '3'")
	mpirun(t, "-n 3 dktrain sample wild.toml -n 300").failedOnce(t, exitFailed, call("sample wild.toml -n 300").stderr[len("dktrain: "):])
	mpirun(t, "-n 3 dktrain train --wrong").failedOnce(t, exitWrongCall, "--wrong")
	mpirun(t, "-n 1 dktrain sample ou.toml -n 1 : -n 1 dktrain sample ou.toml -n 2").failedOnce(t, exitWrongCall, "different arguments")
}

func TestMPIPipes(t *testing.T) {
	workspace(t)
	const line = "train - --model ou.toml --updates 5 --json"
	got := startJob(t, read(t, "line.csv"), "-n 3 dktrain "+line).wait().succeeded(t)
	sameButForRounding(t, line, got.stdout, succeed(t, strings.Replace(line, "-", "line.csv", 1)).stdout)

	got = mpirun(t, "-n 2 bash -o pipefail -c", `"$0" sample bump1d -n 1e11 --dt 0.5 | head -1`, "dktrain").succeeded(t)
	equal(t, "output", got.stdout, "x0\n")
}

func TestMPIStoppedRunsResumeWithAnyRanks(t *testing.T) {
	workspace(t)
	const run, checkpoint = "train line.csv --model ou.toml --paths 256 --updates 1500 --json --resume", "model.safetensors.checkpoint"
	unbroken := string(decode[object](t, succeed(t, run).stdout)["params"])
	write(t, "model.safetensors", "precious")
	for _, c := range []struct {
		size    int
		signal  syscall.Signal
		victims []int
	}{
		{3, syscall.SIGKILL, []int{1}}, {2, syscall.SIGKILL, []int{0}}, {2, syscall.SIGINT, []int{1}},
		{3, syscall.SIGTERM, []int{0, 1, 2, 0, 1, 2}}, // as Slurm and then mpirun would
	} {
		j := startJob(t, "", fmt.Sprintf("-n %d sh -c", c.size),
			`echo $$ >pid$OMPI_COMM_WORLD_RANK; exec "$0" `+run+" --checkpoint-every 1ns", "dktrain")
		awaitChanges(t, checkpoint, 4)
		for _, rank := range c.victims {
			pid, err := strconv.Atoi(strings.TrimSpace(read(t, fmt.Sprint("pid", rank))))
			testkit.NoError(t, err)
			_ = syscall.Kill(pid, c.signal) // it may have ended at the first
		}
		if o := j.wait(); c.signal == syscall.SIGKILL {
			equal(t, "status when a rank is killed", o.status, 128+int(syscall.SIGKILL))
		} else {
			o.failedOnce(t, exitFailed, "interrupted", checkpoint, "--resume")
		}
		equal(t, "old model is intact", read(t, "model.safetensors"), "precious")
	}
	last := mpirun(t, "-n 2 dktrain "+run).succeeded(t)
	equal(t, "started afresh", strings.Contains(last.stderr, "from the beginning"), false)
	sameButForRounding(t, "params", string(decode[object](t, last.stdout)["params"]), unbroken)
}

func TestMPIInterruptedLauncherLeavesACheckpoint(t *testing.T) {
	workspace(t)
	const checkpoint = "model.safetensors.checkpoint"
	j := startJob(t, "", "-n 2 dktrain train line.csv --model ou.toml --updates 1e7 --checkpoint-every 1h")
	awaitChanges(t, checkpoint, 1)
	first := read(t, checkpoint)
	testkit.NoError(t, j.Process.Signal(syscall.SIGINT))
	equal(t, "succeeded", j.wait().status == exitOK, false)
	equal(t, "the checkpoint has moved on", read(t, checkpoint) != first, true)
}

func TestMPILaunchOfABinaryWithoutMPIIsRefused(t *testing.T) {
	plain := filepath.Join(t.TempDir(), "plain")
	build := exec.Command("go", "build", "-o", plain, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	t.Chdir(t.TempDir())
	const line = " data moons -n 5 -o out.csv"
	mpirun(t, "-n 3 "+plain+line).failedOnce(t, exitWrongCall, "3 processes", "no MPI", "make mpi", ranks.IndependentVariable)
	equal(t, "files", files(t, "."), "")
	mpirun(t, "-n 1 "+plain+line).succeeded(t)
	t.Setenv(ranks.IndependentVariable, "1")
	for _, binary := range []string{plain, "dktrain"} {
		equal(t, "copies", strings.Count(mpirun(t, "-n 2 "+binary+" --version").succeeded(t).stdout, "dktrain "), 2)
	}
}

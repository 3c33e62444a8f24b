package main

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/internal/testkit/clustertest"
)

// onRanks calls do for each rank, checks that all but rank 0 are silent and end as it does, and returns its outcome.
func onRanks(t *testing.T, size int, do func(rank int, a *app) outcome) outcome {
	t.Helper()
	outcomes := clustertest.Run(size, func(g cluster.Group) outcome { return do(g.Rank(), &app{group: g}) })
	for _, o := range outcomes[1:] {
		equal(t, o.line+": output of a later rank", o.stdout+o.stderr, "")
		equal(t, o.line+": status of a later rank", o.status, outcomes[0].status)
	}
	return outcomes[0]
}

func TestOnlyRankZeroWrites(t *testing.T) {
	workspace(t)
	for _, line := range []string{"data moons -n 5", "inspect lorenz5", "--help", "sample ou.toml -n 70 --format npy"} {
		o := onRanks(t, 3, func(_ int, a *app) outcome { return callWith(t.Context(), a, line) })
		equal(t, line, o.succeeded(t).stdout, succeed(t, line).stdout)
	}
	clustertest.Run(2, func(g cluster.Group) error {
		return (&app{group: g}).writeFile([]string{"first", "second"}[g.Rank()], printed("text"))
	})
	equal(t, "files", files(t, "."), "first line.csv ou.toml plane.csv")
}

func TestRanksGetStandardInputFromRankZero(t *testing.T) {
	workspace(t)
	const line = "response ou.toml --at - --paths 50"
	for _, input := range []string{"x0\n0\n0.5\n", "no numbers"} {
		o := onRanks(t, 2, func(rank int, a *app) outcome {
			if rank == 0 {
				a.stdin = strings.NewReader(input)
			}
			return callWith(t.Context(), a, line)
		})
		want := callWith(t.Context(), &app{stdin: strings.NewReader(input)}, line)
		equal(t, "output", o.stdout, want.stdout)
		equal(t, "status", o.status, want.status)
		mentions(t, o.stderr, want.stderr)
	}
}

func TestRanksMayDifferOnlyInWorkers(t *testing.T) {
	with := func(flags ...string) outcome {
		return onRanks(t, len(flags), func(rank int, a *app) outcome { return callWith(t.Context(), a, "sample bump1d -n 9 "+flags[rank]) })
	}
	mentions(t, with("--workers 1", "--workers=3").succeeded(t).stderr, "2 ranks, with 1 to 3 workers each")
	with("", "", "--seed 1").failed(t, exitWrongCall, "ranks 0 and 2", "different arguments", independentVariable)
	with("", "--workers 0").failed(t, exitWrongCall, "rank 1 on ", "--workers")
}

// faultyGroup calls fault before its nth AllGather.
type faultyGroup struct {
	cluster.Group
	n     int
	fault func()
}

func (g *faultyGroup) AllGather(data []byte) ([][]byte, error) {
	if g.n--; g.n == 0 {
		g.fault()
	}
	return g.Group.AllGather(data)
}

func TestPanicOnOneRankEndsAllAtAnyPoint(t *testing.T) {
	workspace(t)
	for _, line := range []string{"sample ou.toml -n 9 -o out.csv", "train line.csv --model ou.toml --updates 9 --paths 32"} {
		exchanges := map[byte]int{'s': 7, 't': 25}[line[0]]
		for n := 1; n <= exchanges; n++ {
			o := onRanks(t, 3, func(rank int, a *app) outcome {
				if rank == n%3 {
					a.group = &faultyGroup{a.group, n, func() { panic("boom") }}
				}
				return callWith(t.Context(), a, line)
			})
			equal(t, "status", o.status, exitFailed)
			equal(t, "messages", strings.Count(o.stderr, "dktrain: "), 1)
			mentions(t, o.stderr, "internal error: boom")
			equal(t, "output exists", exists("out.csv") || exists("model.safetensors"), false)
		}
	}
}

func TestInterruptionOfOneRankKeepsTheCheckpoint(t *testing.T) {
	workspace(t)
	for n := 40; n < 50; n++ {
		onRanks(t, 2, func(rank int, a *app) outcome {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			if rank == 1 {
				a.group = &faultyGroup{a.group, n, cancel}
			}
			return callWith(ctx, a, "train line.csv --model ou.toml --updates 999 --paths 32 --resume")
		}).failed(t, exitFailed, "interrupted\n", "--resume")
	}
	equal(t, "checkpoint exists", exists("model.safetensors.checkpoint"), true)
}

type closedPipe struct{ io.Writer }

func (closedPipe) Write([]byte) (int, error) { return 0, &os.PathError{Err: syscall.EPIPE} }

func TestClosedPipeEndsAllRanksQuietly(t *testing.T) {
	o := onRanks(t, 2, func(_ int, a *app) outcome {
		a.stdout, a.quiet = closedPipe{}, true
		return callWith(t.Context(), a, "sample bump1d -n 1e11 --dt 0.5")
	})
	equal(t, "failed", strings.Contains(o.succeeded(t).stderr, "dktrain:"), false)
}

func TestRanksShareTheCoresOfTheirNodes(t *testing.T) {
	on := func(host string, cores ...int) seat { return seat{Host: host, Cores: cores, Threads: len(cores)} }
	six := on("a", 0, 1, 2, 3, 4, 5)
	limited, told := six, six
	limited.Threads, told.Workers = 4, 9
	for name, c := range map[string]struct {
		seats []seat
		want  []int
	}{
		"unbound":         {[]seat{six, six, six}, []int{2, 2, 2}},
		"uneven":          {[]seat{six, six, six, six}, []int{1, 1, 1, 1}},
		"bound":           {[]seat{on("a", 0, 1, 2), on("a", 3)}, []int{3, 1}},
		"bound to socket": {[]seat{on("a", 0, 1), on("a", 2, 3), on("a", 0, 1)}, []int{1, 2, 1}},
		"two nodes":       {[]seat{six, on("b", 0, 1)}, []int{6, 2}},
		"too many":        {[]seat{on("a", 0), on("a", 0)}, []int{1, 1}},
		"quota":           {[]seat{limited, limited}, []int{2, 2}},
		"given":           {[]seat{told, six}, []int{9, 3}},
	} {
		if got := workersOf(c.seats); !slices.Equal(got, c.want) {
			t.Errorf("%s: %v workers, want %v", name, got, c.want)
		}
	}
}

func TestLaunchersAreRecognised(t *testing.T) {
	const batch = "SLURM_NTASKS=8 SLURM_NPROCS=8 SLURM_PROCID=0 "
	for environment, several := range map[string]bool{
		"":    false,
		batch: false,
		"OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=0":    true,
		"OMPI_COMM_WORLD_SIZE=1 SLURM_STEP_NUM_TASKS=4":    false,
		"PMI_SIZE=3 PMI_RANK=0":                            true,
		"PMIX_RANK=0":                                      false,
		"PMIX_RANK=1":                                      true,
		batch + "SLURM_STEP_NUM_TASKS=1":                   false,
		batch + "SLURM_STEP_NUM_TASKS=8":                   true,
		"SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1 terminal": false,
		"SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1":          true,
		"PMI_SIZE=2 terminal":                              true,
		"SLURM_PTY_PORT=1 OMPI_COMM_WORLD_SIZE=2":          true,
	} {
		variables := map[string]string{}
		for pair := range strings.FieldsSeq(environment) {
			name, value, _ := strings.Cut(pair, "=")
			variables[name] = value
		}
		l, _ := findLaunch(func(name string) string { return variables[name] }, strings.HasSuffix(environment, "terminal"))
		equal(t, "several with "+environment, l.several(), several)
	}
}

func TestProgressLogHasFewPlainLines(t *testing.T) {
	var out strings.Builder
	log := &progressLog{&out, time.Now().Add(-time.Minute)}
	for _, drawing := range []string{"\r    \r", "\rtraining 5%   \r", "\rtraining 6%   \r"} {
		_, _ = io.WriteString(log, drawing)
	}
	equal(t, "log", out.String(), "training 5%\n")
}

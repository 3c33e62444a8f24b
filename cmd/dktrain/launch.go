package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/dksde/dksde/cluster/mpi"
)

// independentVariable, if 1, makes each process run on its own, whatever started it.
const independentVariable = "DKTRAIN_INDEPENDENT"

// launch is this process's place among those that a launcher started.
type launch struct {
	rank int
	size int // 0 if the launcher does not say
}

// launchers lists the variables of each, from the innermost: mpirun may run within srun.
// SLURM_NTASKS is not among them, since a batch script has it too.
var launchers = []struct{ rank, size string }{
	{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
	{"MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"},
	{"PMI_RANK", "PMI_SIZE"},
	{"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"},
}

// launchersWithoutSize tell a process only its own rank.
var launchersWithoutSize = []string{"PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE"}

func findLaunch(getenv func(string) string, onTerminal bool) (l launch, found bool) {
	// The shell of srun --pty has its step's variables. Tasks that are launched from it lack the terminal.
	if getenv("SLURM_PTY_PORT") != "" && onTerminal {
		return launch{}, false
	}
	for _, names := range launchers {
		if size, err := strconv.Atoi(getenv(names.size)); err == nil {
			rank, _ := strconv.Atoi(getenv(names.rank))
			return launch{rank, size}, true
		}
	}
	for _, name := range launchersWithoutSize {
		if rank, err := strconv.Atoi(getenv(name)); err == nil {
			return launch{rank: rank}, true
		}
	}
	return launch{}, false
}

func (l launch) several() bool { return l.size > 1 || l.rank > 0 }

// runLaunched is run for a process that has, or may have, other ranks beside it.
func (a *app) runLaunched(ctx context.Context, l launch, args []string) int {
	world, err := mpi.Init()
	switch {
	case errors.Is(err, mpi.ErrNotBuilt) && !l.several():
		return a.run(ctx, args)
	case errors.Is(err, mpi.ErrNotBuilt):
		return a.refuse(ctx, l, "this binary has no MPI", "Build it with 'make mpi'")
	case err != nil:
		a.fail(err.Error())
		return exitFailed
	case world.Size() == 1 && l.several():
		_ = world.Close() // the refusal says more
		return a.refuse(ctx, l, "MPI did not connect them", "Use the mpirun of the MPI that dktrain was built with, or srun --mpi=pmix")
	case world.Size() > 1:
		a.group = world
	}
	status := a.run(ctx, args)
	// No rank leaves before rank 0 has said its last, or the launcher would cut it short.
	if err := world.Close(); err != nil {
		a.fail(err.Error())
		return cmp.Or(status, exitFailed)
	}
	return status
}

// refuse ends one of several copies that cannot work together. All but the first
// wait for the launcher to end them, so that the message is printed once.
func (a *app) refuse(ctx context.Context, l launch, cause, cure string) int {
	const patience = 5 * time.Second
	processes, first := fmt.Sprint(l.size, " processes"), 0
	if l.size == 0 {
		processes, first = "several processes", 1 // rank 0 cannot tell
	}
	if l.rank != first {
		select {
		case <-ctx.Done():
			return exitWrongCall
		case <-time.After(patience):
		}
	}
	a.fail(fmt.Sprintf("started as %s, but %s, so each would do the whole job and write the same files\n%s, or set %s=1 if the copies have different jobs.",
		processes, cause, cure, independentVariable))
	return exitWrongCall
}

func isIndependent() bool {
	independent, _ := strconv.ParseBool(os.Getenv(independentVariable))
	return independent
}

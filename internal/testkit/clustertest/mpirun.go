package clustertest

import (
	"os/exec"
	"path/filepath"
	"runtime"
)

// MPIRun returns a command that runs Open MPI's mpirun, on this machine only and for a bounded time.
func MPIRun(args ...string) *exec.Cmd {
	_, thisFile, _, _ := runtime.Caller(0)
	return exec.Command(filepath.Join(filepath.Dir(thisFile), "../../../scripts/mpirun-local.sh"), args...)
}

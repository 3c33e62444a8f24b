//go:build mpi

package mpi

/*
#cgo !mpicc pkg-config: mpi

#include <mpi.h>
#include <signal.h>
#include <stdint.h>
#include <time.h>

// A copy of MPI_COMM_WORLD, on which errors are returned instead of being fatal.
static MPI_Comm world;

// Some MPI libraries install signal handlers. Go needs its own to turn faults
// into panics and to deliver interruptions, so they are put back.
static int start(int *serialized, int *rank, int *size) {
	static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGINT, SIGTERM, SIGHUP, SIGPIPE};
	enum { count = sizeof signals / sizeof *signals };
	struct sigaction handlers[count];
	int level = MPI_THREAD_SINGLE;
	for (int i = 0; i < count; i++) sigaction(signals[i], NULL, &handlers[i]);
	int code = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
	for (int i = 0; i < count; i++) sigaction(signals[i], &handlers[i], NULL);
	*serialized = level >= MPI_THREAD_SERIALIZED;
	if (code == MPI_SUCCESS) code = MPI_Comm_dup(MPI_COMM_WORLD, &world);
	if (code == MPI_SUCCESS) code = MPI_Comm_set_errhandler(world, MPI_ERRORS_RETURN);
	if (code == MPI_SUCCESS) code = MPI_Comm_rank(world, rank);
	if (code == MPI_SUCCESS) code = MPI_Comm_size(world, size);
	return code;
}

// MPI's own waits spin. This one spins for 5 ms, and then sleeps for a
// hundredth of the time waited so far, up to 10 ms at once.
static int meet(const void *mine, void *all) {
	MPI_Request request;
	int done = 0, code = MPI_Iallgather(mine, 2, MPI_INT64_T, all, 2, MPI_INT64_T, world, &request);
	double began = MPI_Wtime();
	while (code == MPI_SUCCESS && (code = MPI_Test(&request, &done, MPI_STATUS_IGNORE)) == MPI_SUCCESS && !done) {
		double waited = MPI_Wtime() - began;
		if (waited > 0.005) {
			struct timespec pause = {0, (long)((waited < 1 ? waited : 1) * 1e7)};
			nanosleep(&pause, NULL);
		}
	}
	return code;
}

static int all_gather(const void *mine, int length, void *all, const int *lengths, const int *offsets) {
	return MPI_Allgatherv(mine, length, MPI_BYTE, all, lengths, offsets, MPI_BYTE, world);
}

static int broadcast(void *data, int length, int root) {
	return MPI_Bcast(data, length, MPI_BYTE, root, world);
}

// MPI_Allreduce may round differently on each rank, so rank 0 sums for all.
static int sum(double *values, int count, int rank) {
	int code = MPI_Reduce(rank == 0 ? MPI_IN_PLACE : values, rank == 0 ? values : NULL, count, MPI_DOUBLE, MPI_SUM, 0, world);
	return code == MPI_SUCCESS ? MPI_Bcast(values, count, MPI_DOUBLE, 0, world) : code;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"unsafe"
)

// library is the link to the system's MPI. World's mutex serialises its calls.
type library struct {
	rank      C.int
	stop      chan struct{}
	finalized chan error
}

var connected atomic.Bool

func connect() (l link, rank, size int, err error) {
	var initialized C.int
	if C.MPI_Initialized(&initialized); connected.Swap(true) || initialized != 0 {
		return nil, 0, 0, errors.New("MPI can be started only once in a process")
	}
	lib, started := &library{stop: make(chan struct{}), finalized: make(chan error)}, make(chan error)
	go func() {
		// The thread that starts MPI must also finalize it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		var serialized, cRank, cSize C.int
		err := failure("start", C.start(&serialized, &cRank, &cSize))
		if err == nil && serialized == 0 {
			C.MPI_Finalize()
			err = errors.New("this MPI library lacks MPI_THREAD_SERIALIZED, which Go needs: use one that was built with threads")
		}
		lib.rank, size = cRank, int(cSize)
		if started <- err; err == nil {
			<-lib.stop
			lib.finalized <- failure("shut down", C.MPI_Finalize())
		}
	}()
	if err := <-started; err != nil {
		return nil, 0, 0, err
	}
	return lib, int(lib.rank), size, nil
}

func (l *library) meet(mine header, all []header) error {
	return failure("reach the other ranks", C.meet(unsafe.Pointer(&mine), unsafe.Pointer(&all[0])))
}

func (l *library) allGather(mine, all []byte, lengths []int) error {
	counts, offsets := make([]C.int, len(lengths)), make([]C.int, len(lengths)+1)
	for rank, length := range lengths {
		counts[rank], offsets[rank+1] = C.int(length), offsets[rank]+C.int(length)
	}
	var first *byte
	if len(mine) > 0 {
		first = &mine[0]
	}
	return failure("gather", C.all_gather(unsafe.Pointer(first), C.int(len(mine)), unsafe.Pointer(&all[0]), &counts[0], &offsets[0]))
}

func (l *library) broadcast(data []byte, root int) error {
	return failure("broadcast", C.broadcast(unsafe.Pointer(&data[0]), C.int(len(data)), C.int(root)))
}

func (l *library) sum(values []float64) error {
	return failure("sum", C.sum((*C.double)(&values[0]), C.int(len(values)), l.rank))
}

func (l *library) finalize() error {
	close(l.stop)
	return <-l.finalized
}

func failure(action string, code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var text [C.MPI_MAX_ERROR_STRING]C.char
	var length C.int
	C.MPI_Error_string(code, &text[0], &length)
	return fmt.Errorf("MPI failed to %s: %s", action, C.GoStringN(&text[0], length))
}

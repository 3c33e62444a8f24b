// Package mpi is a cluster.Group over the system's MPI library.
//
// It needs cgo and the build tag mpi, and finds MPI with "pkg-config mpi". To
// use MPI's compiler wrapper instead, set CC=mpicc and add the tag mpicc.
// Without the tag mpi the package needs no cgo, and Init returns ErrNotBuilt.
package mpi

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/dksde/dksde/cluster"
)

// ErrNotBuilt is the error of Init in a program that was built without MPI.
var ErrNotBuilt = errors.New("this program was built without MPI: build it with cgo and -tags mpi")

// World is the processes that one mpirun or srun started. Any goroutine may call its methods.
//
// If a rank calls Close or another collective than the rest, that call and all
// later ones fail on every rank. If a rank dies, the launcher ends the others.
type World struct {
	rank, size int
	most       int // elements in one call of MPI, whose counts have 32 bits

	mutex  sync.Mutex
	link   link  // nil once closed
	broken error // why no further collective can be made
}

var _ cluster.Group = (*World)(nil)

// link is the calls of MPI that a World is made of. No slice may be empty, except mine.
type link interface {
	// meet gathers each rank's header, and yields the processor if it has to wait.
	meet(mine header, all []header) error
	allGather(mine, all []byte, lengths []int) error
	broadcast(data []byte, root int) error
	sum(values []float64) error
	finalize() error
}

// header announces a collective.
type header struct{ call, length int64 }

const (
	allGatherCall = iota
	sumCall
	closeCall
)

var callNames = [...]string{allGatherCall: "AllGather", sumCall: "Sum", closeCall: "Close"}

// Init starts MPI, which a process can do once. Every rank calls it, and in the end Close.
func Init() (*World, error) {
	l, rank, size, err := connect()
	if err != nil {
		return nil, err
	}
	return &World{rank: rank, size: size, most: 1 << 27, link: l}, nil
}

// Rank returns this process's number, from 0 to Size() − 1.
func (w *World) Rank() int { return w.rank }

// Size returns the number of ranks.
func (w *World) Size() int { return w.size }

// announce checks that all ranks make the same call, and returns the length that each brings to it.
func (w *World) announce(call, length int) ([]int, error) {
	if w.broken != nil {
		return nil, w.broken
	}
	headers := make([]header, w.size)
	if w.broken = w.link.meet(header{int64(call), int64(length)}, headers); w.broken != nil {
		return nil, w.broken
	}
	lengths := make([]int, w.size)
	for rank, h := range headers {
		if lengths[rank] = int(h.length); h.call != headers[0].call {
			w.broken = fmt.Errorf("the ranks are out of step: rank 0 called %s while rank %d called %s", callNames[headers[0].call], rank, callNames[h.call])
			return nil, w.broken
		}
	}
	return lengths, nil
}

// AllGather returns the data of every rank, in the order of ranks. Lengths may differ.
func (w *World) AllGather(data []byte) ([][]byte, error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	lengths, err := w.announce(allGatherCall, len(data))
	if err != nil {
		return nil, err
	}
	total := 0
	for _, length := range lengths {
		total += length
	}
	all, parts := make([]byte, total), make([][]byte, w.size)
	for rank, rest := 0, all; rank < w.size; rank++ {
		parts[rank], rest = slices.Clip(rest[:lengths[rank]]), rest[lengths[rank]:]
	}
	if total > w.most {
		copy(parts[w.rank], data)
		w.broken = w.broadcastEach(parts)
	} else if total > 0 {
		w.broken = w.link.allGather(data, all, lengths)
	}
	if w.broken != nil {
		return nil, w.broken
	}
	return parts, nil
}

// broadcastEach gathers more than one call can carry.
func (w *World) broadcastEach(parts [][]byte) error {
	for root, part := range parts {
		for piece := range slices.Chunk(part, w.most) {
			if err := w.link.broadcast(piece, root); err != nil {
				return err
			}
		}
	}
	return nil
}

// Sum replaces values by their sums over all ranks, with the same bits on each.
func (w *World) Sum(values []float64) error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	lengths, err := w.announce(sumCall, len(values))
	if err != nil {
		return err
	}
	if rank := slices.IndexFunc(lengths, func(n int) bool { return n != lengths[0] }); rank >= 0 {
		return fmt.Errorf("rank 0 has %d numbers to sum, but rank %d has %d: give every rank the same model, data and settings", lengths[0], rank, lengths[rank])
	}
	for piece := range slices.Chunk(values, w.most) {
		if w.broken = w.link.sum(piece); w.broken != nil {
			return w.broken
		}
	}
	return nil
}

// Close waits until every rank has called it, and shuts MPI down. Ranks that
// are in another collective get an error from it, so a rank can leave early.
func (w *World) Close() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.link == nil {
		return nil
	}
	var err error
	if w.broken == nil {
		_, err = w.announce(closeCall, 0)
	}
	err = errors.Join(err, w.link.finalize())
	w.link, w.broken = nil, errors.New("MPI has been closed")
	return err
}

// Package cluster lets several processes share the paths of one run.
//
// Put a Group in the settings of packages dk and train, and make the same call
// with the same arguments in every process. A path is keyed by its index, so K
// processes give the result of one, up to rounding in sums. Package
// cluster/mpi has a Group for MPI.
package cluster

import (
	"context"
	"errors"
	"slices"
)

// Group is one process's handle on a set of processes, its ranks. Every rank
// calls the collective methods in the same order, from one goroutine at a time.
// When a rank is lost, the others' calls must fail rather than wait for ever.
type Group interface {
	// Rank returns this process's number, from 0 to Size() − 1.
	Rank() int
	// Size returns the number of ranks.
	Size() int
	// AllGather returns the data of every rank, in the order of ranks. Lengths may differ.
	AllGather(data []byte) ([][]byte, error)
	// Sum replaces values by their sums over all ranks, with the same bits on each.
	Sum(values []float64) error
}

// Agree returns nil if err is nil on every rank of g, and otherwise the error
// of the lowest rank that has one. It is collective. With a nil g it returns err.
func Agree(g Group, err error) error {
	if g == nil || g.Size() == 1 {
		return err
	}
	var message []byte
	if errors.Is(err, context.Canceled) {
		message = append([]byte{canceledMark}, err.Error()...)
	} else if err != nil {
		message = append([]byte{failedMark}, err.Error()...)
	}
	messages, lost := g.AllGather(message)
	if lost != nil {
		return errors.Join(err, lost)
	}
	first := slices.IndexFunc(messages, func(m []byte) bool { return len(m) > 0 })
	if first < 0 || slices.Equal(messages[first], message) {
		return err
	}
	return &RankError{Rank: first, Message: string(messages[first][1:]), canceled: messages[first][0] == canceledMark}
}

// The first byte of an error on its way to other ranks.
const failedMark, canceledMark = 'f', 'c'

// RankError is the failure of another rank.
type RankError struct {
	Rank     int
	Message  string
	canceled bool
}

func (e *RankError) Error() string { return e.Message }

// Is matches context.Canceled if the other rank's error did.
func (e *RankError) Is(target error) bool { return e.canceled && target == context.Canceled }

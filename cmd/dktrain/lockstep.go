package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/dksde/dksde/cluster"
)

// ending is how a command ended.
type ending struct {
	Status  int
	Message string
	Early   bool   // by an error or a closed pipe
	Host    string // of the rank that sends it
}

// lockstep is a group that a rank may leave at any point. Its ending takes the
// place of its next AllGather, which then fails on the ranks that are still at
// work. All see the same exchange, so all settle on the same ending.
type lockstep struct {
	cluster.Group
	settled *ending
}

// The last byte of a rank's part in an exchange.
const workingMark, endedMark = 'w', 'e'

var errRankEnded = errors.New("another rank has ended")

func (g *lockstep) AllGather(data []byte) ([][]byte, error) { return g.exchange(data, workingMark) }

// Sum needs no mark, because the library calls it only straight after cluster.Agree.
func (g *lockstep) Sum(values []float64) error {
	if g.settled != nil {
		return errRankEnded
	}
	return g.Group.Sum(values)
}

// finish waits for the other ranks, and returns the ending of the whole group.
func (g *lockstep) finish(mine ending) ending {
	mine.Host, _ = os.Hostname()
	text, _ := json.Marshal(mine)      // it holds nothing that could fail
	_, _ = g.exchange(text, endedMark) // it always settles
	return *g.settled
}

func (g *lockstep) exchange(data []byte, mark byte) ([][]byte, error) {
	if g.settled != nil {
		return nil, errRankEnded
	}
	parts, err := g.Group.AllGather(append(slices.Clip(data), mark))
	if err != nil {
		g.settled = &ending{Status: exitFailed, Message: err.Error()}
		return nil, err
	}
	ended := 0
	for rank, part := range parts {
		last := len(part) - 1
		if parts[rank] = part[:last]; part[last] != endedMark {
			continue
		}
		ended++
		var e ending
		if json.Unmarshal(parts[rank], &e) == nil && e.Early {
			if rank > 0 && e.Message != "" {
				e.Message = fmt.Sprintf("rank %d on %s: %s", rank, e.Host, e.Message)
			}
			g.settled = &e
			return nil, errRankEnded
		}
	}
	switch ended {
	case 0:
		return parts, nil
	case len(parts):
		g.settled = &ending{Status: exitOK}
	default:
		g.settled = &ending{Status: exitFailed, Message: "some ranks finished while others were still at work: give every rank the same files"}
	}
	return nil, errRankEnded
}

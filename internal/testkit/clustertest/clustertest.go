// Package clustertest runs the ranks of a cluster.Group as goroutines.
package clustertest

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/dksde/dksde/cluster"
)

// Run calls work once for each rank and returns the results.
func Run[R any](size int, work func(g cluster.Group) R) []R {
	links := make([]chan []byte, size*size) // by sender, then receiver
	for i := range links {
		links[i] = make(chan []byte, 1)
	}
	results := make([]R, size)
	var ranks sync.WaitGroup
	for rank := range size {
		ranks.Go(func() { results[rank] = work(group{rank, size, links}) })
	}
	ranks.Wait()
	return results
}

type group struct {
	rank, size int
	links      []chan []byte
}

func (g group) Rank() int { return g.rank }
func (g group) Size() int { return g.size }

func (g group) AllGather(data []byte) (all [][]byte, err error) {
	for to := range g.size {
		g.links[g.rank*g.size+to] <- slices.Clone(data)
	}
	for from := range g.size {
		all = append(all, <-g.links[from*g.size+g.rank])
	}
	return all, nil
}

func (g group) Sum(values []float64) error {
	mine, err := binary.Append(nil, binary.LittleEndian, values)
	if err != nil {
		return err
	}
	all, _ := g.AllGather(mine)
	clear(values)
	terms := make([]float64, len(values))
	for _, part := range all {
		if _, err := binary.Decode(part, binary.LittleEndian, terms); err != nil {
			return err
		}
		for i, v := range terms {
			values[i] += v
		}
	}
	return nil
}

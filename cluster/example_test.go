package cluster_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/models"
)

// pair is a Group of two goroutines. A real one would reach other processes.
type pair struct {
	rank     int
	to, from chan message
}

type message struct {
	data   []byte
	values []float64
}

func (p pair) Rank() int { return p.rank }
func (p pair) Size() int { return 2 }

func (p pair) AllGather(data []byte) ([][]byte, error) {
	p.to <- message{data: slices.Clone(data)}
	all := make([][]byte, 2)
	all[p.rank], all[1-p.rank] = data, (<-p.from).data
	return all, nil
}

func (p pair) Sum(values []float64) error {
	p.to <- message{values: slices.Clone(values)}
	for i, v := range (<-p.from).values {
		values[i] += v
	}
	return nil
}

// Two ranks each simulate half of the paths, and get the rows of a single process.
func ExampleGroup() {
	model, err := models.Load("lorenz5")
	if err != nil {
		log.Fatal(err)
	}
	sample := func(g cluster.Group) []float64 {
		rows, err := dk.Sample(context.Background(), model, 100, dk.Settings{Group: g})
		if err != nil {
			log.Fatal(err)
		}
		return slices.Concat(rows...)
	}
	up, down := make(chan message, 1), make(chan message, 1)
	go sample(pair{rank: 1, to: up, from: down})
	fmt.Println(slices.Equal(sample(pair{rank: 0, to: down, from: up}), sample(nil)))
	// Output: true
}

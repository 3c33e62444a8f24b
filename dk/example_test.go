package dk_test

import (
	"context"
	"fmt"
	"log"
	"sync"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/models"
)

// One loaded model serves many goroutines. Each request has its own seed, and
// one worker, because the requests already fill the cores.
func ExampleSample_serving() {
	model, err := models.Load("lorenz5") // or "model.safetensors"
	if err != nil {
		log.Fatal(err)
	}
	replies := make([][][]float64, 100)
	var requests sync.WaitGroup
	for id := range replies {
		requests.Go(func() {
			rows, err := dk.Sample(context.Background(), model, 10, dk.Settings{Seed: uint64(id), Workers: 1})
			if err != nil {
				log.Fatal(err)
			}
			replies[id] = rows
		})
	}
	requests.Wait()
	fmt.Println(len(replies), "replies of", len(replies[99]), "rows of", model.Columns())
	// Output: 100 replies of 10 rows of [x0 x1 x2 x3 x4]
}

// The mean of dx = (target − x) dt + σ dB at time 1 moves by 1 − 1/e = 0.63 for each unit of target.
func ExampleRespond() {
	model, err := models.Load("bump1d")
	if err != nil {
		log.Fatal(err)
	}
	query := dk.Query{Observables: []dk.Observable{{Formula: "x[0]"}}}
	result, err := dk.Respond(context.Background(), model, query, dk.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", result.Observables[0].Response["target"][0])
	// Output: 0.6
}

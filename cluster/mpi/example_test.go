package mpi_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/dksde/dksde/cluster/mpi"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/models"
)

// Build this with -tags mpi, and start it with mpirun.
func Example() {
	model, err := models.Load("lorenz5")
	if err != nil {
		log.Fatal(err)
	}
	world, err := mpi.Init()
	if err != nil {
		log.Fatal(err)
	}
	rows, err := dk.Sample(context.Background(), model, 100_000, dk.Settings{Group: world})
	if err == nil && world.Rank() == 0 {
		fmt.Println(len(rows), "rows from", world.Size(), "ranks")
	}
	if err := errors.Join(err, world.Close()); err != nil {
		log.Fatal(err)
	}
}

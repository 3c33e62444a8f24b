package train_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/train"
)

// Recover the level that an Ornstein–Uhlenbeck process is drawn to, from its end points.
func ExampleFit() {
	ctx := context.Background()
	start, err := models.Parse("ou.toml", []byte(`
dim = 1
horizon = 2
dt = 0.02
drift = "level - x"
diffusion = "0.5"
[params]
level = 0`))
	if err != nil {
		log.Fatal(err)
	}
	truth, err := start.WithParam("level", 3)
	if err != nil {
		log.Fatal(err)
	}
	rows, err := dk.Sample(ctx, truth, 2000, dk.Settings{})
	if err != nil {
		log.Fatal(err)
	}

	result, err := train.Fit(ctx, start, rows, train.Settings{Updates: 200})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("level = %.1f\n", result.Model.Param("level")[0])
	// Output: level = 3.0
}

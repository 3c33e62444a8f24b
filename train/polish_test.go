package train

import (
	"testing"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/testkit"
	"github.com/dksde/dksde/internal/testkit/modeltest"
)

func TestOnlyASignWithoutEffectIsRestored(t *testing.T) {
	m := modeltest.Parse("dim = 2\ndrift = 'a * x'\ndiffusion = '[b * x[0], 2 + c]'\n[params]\na = 1\nb = 1\nc = 1\nd = 1\n[initial]\nmean = 'd'")
	s := survey{values: []float64{-0.5, -0.5, -0.5, -0.5}, endPoints: &endPoints{
		trainer: &trainer{model: *(*sde.Handle)(m).Definition()}, replay: &engine.Run{},
		stops: []engine.Stop{{Ends: &engine.Ensemble{Dim: 2, States: []float64{1, 2, -3, 4}}}},
	}}
	s.restoreSigns()
	testkit.Close(t, "values", s.values, []float64{-0.5, 0.5, -0.5, -0.5}, 0)
}

package engine

import (
	"errors"
	"fmt"
	"math"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
)

// Setup is what the programs of one job have in common.
type Setup struct {
	Equations *sde.Equations
	Config
	Grid    Grid
	Workers int
	Ranks   parallel.Ranks
	Start   StartFunc // nil for the model's Gaussian
	Noise   NoiseFunc // with Config.OwnNoise
	rows    *Ensemble // that the model starts from in place of its Gaussian, or nil
}

// NewSetup checks the settings that every job has. An empty precision is float64.
func NewSetup(d *sde.Definition, precision string, workers int, group cluster.Group) (Setup, error) {
	const mostWorkers = 1 << 12
	p, known := map[string]kernel.Precision{"": kernel.Float64, "float64": kernel.Float64, "float32": kernel.Float32}[precision]
	switch {
	case d == nil:
		return Setup{}, errors.New("no model was given")
	case !known:
		return Setup{}, fmt.Errorf("unknown precision %q: use float64 or float32", precision)
	case workers < 0 || workers > mostWorkers:
		return Setup{}, fmt.Errorf("the number of workers must be between 1 and %d, not %d", mostWorkers, workers)
	}
	s := Setup{Equations: d.Equations, Config: Config{Precision: p}, Workers: parallel.Workers(workers), Ranks: parallel.Ranks{Group: group}}
	if d.StartRows != nil {
		s.rows = &Ensemble{Dim: d.Dim, States: d.StartRows}
	}
	var err error
	s.Grid, err = NewGrid(d.Horizon-d.StartTime, d.Dt)
	s.Grid.Origin = d.StartTime
	return s, err
}

// Choose sets the method and the trace by name. An empty trace is automatic.
func (s *Setup) Choose(method, trace string) error {
	var knownMethod, knownTrace bool
	s.estimates = true
	s.Method, knownMethod = map[string]Method{"dk": DK, "exact": Exact, "kernel": Kernel}[method]
	s.Trace, knownTrace = map[string]Trace{"": AutoTrace, "auto": AutoTrace, "exact": ExactTrace, "hutchinson": ProbeTrace}[trace]
	switch {
	case !knownMethod:
		return fmt.Errorf("unknown method %q: use dk, exact or kernel", method)
	case !knownTrace:
		return fmt.Errorf("unknown trace %q: use auto, exact or hutchinson", trace)
	case s.Map && s.Method == DK:
		return errors.New("the dk method is for SDEs: use exact or kernel for a map")
	}
	return nil
}

// Run is a program with values for its parameters. It serves one pass at a time.
type Run struct {
	Setup
	Program *Program
	// Key names the paths: path i draws from Key.With(i).
	Key random.Key
	// From, if not nil, holds the state in which each path starts, in turn. Without covectors it needs PlanStart, unless only x is carried.
	From *Ensemble
	// Gain, from a Pilot, damps ν if AutoAlpha is set.
	Gain *Gain

	inputs   [][]float64 // dt, α and each parameter
	shared   *kernel.Shared
	widening []float64 // or nil
	finish   *ir.Evaluator
	tiles    []*Tile // by worker
}

// NewRun compiles the program that carries what is asked for. Call Set before a pass.
func (s Setup) NewRun(carry Carry) (*Run, error) {
	s.Carry = carry
	s.signs = (s.estimates || carry > StateOnly) && (!s.AutoAlpha || s.Method == Kernel)
	if carry == StateOnly {
		opening := s.Opening
		if s.Config = (Config{Precision: s.Precision, Map: s.Map, OwnNoise: s.OwnNoise, Energy: s.Energy, signs: s.signs}); opening == Widened {
			s.Opening = Widened
		}
	}
	s.uneven = s.Grid.uneven
	program, err := compile(s.Equations, s.Config)
	if err != nil {
		return nil, err
	}
	return &Run{
		Setup: s, Program: program, shared: program.kernel.NewShared(), tiles: make([]*Tile, s.Workers),
		finish: ir.NewEvaluator(program.finish),
	}, nil
}

// Set gives values to the parameters and α. It keeps values until the next Set. Give the run its From first.
func (r *Run) Set(values []float64, alpha float64) error {
	if r.AutoAlpha && r.Gain == nil && r.Method != Kernel && !r.gauges {
		return errors.New("internal error: a run has neither alpha nor a gain; please report it")
	}
	r.inputs = append(r.inputs[:0], []float64{r.Grid.Dt}, []float64{alpha})
	r.inputs = append(r.inputs, r.Equations.Split(values)...)
	r.shared.Set(r.inputs...)
	return r.setStart(values)
}

// Dim returns the dimension of the state.
func (r *Run) Dim() int { return r.Equations.Dim }

// Lanes returns the number of paths in a tile.
func (r *Run) Lanes() int { return r.Precision.Lanes() }

// Finite reports whether no value is NaN or infinite.
func Finite(values []float64) bool {
	const exponent, unit = 0x7ff << 52, 1 << 52
	var carries uint64 // an exponent of all ones carries into the sign
	for _, v := range values {
		carries |= math.Float64bits(v)&exponent + unit
	}
	return carries>>63 == 0
}

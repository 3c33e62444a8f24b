package engine

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/plan"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/random"
)

// Stop is a time at which paths are looked at, with what holds on the leg that leads to it.
type Stop struct {
	Step int
	// Ends is filled by SimulateStops.
	Ends *Ensemble
	// Weights has one for each path, by which ReplayStops multiplies the path's T at this stop.
	Weights []float64
	// Fresh, if not nil, holds rows from which paths begin the leg anew, with T at zero.
	// Only the Kernel method allows that, and not on the first leg.
	Fresh *Ensemble
	// Energy must be set if the run's Config asks for it.
	Energy *Energy
}

// Energy is the cost ∫ ½ Σₖ Priceₖ Gₖ² dt of a leg, where G is what the model's networks add to its drift. SimulateStops gives each
// path's in Spent. ReplayStops subtracts its derivative along fixed paths from the sum; the rest of its gradient is a matter of weights.
type Energy struct{ Price, Spent []float64 }

// NewStops returns the stops of the grid, with room for paths.
func (r *Run) NewStops(paths int) (stops []Stop) {
	for _, step := range r.Grid.Stops() {
		stops = append(stops, Stop{Step: step, Ends: r.NewEnsemble(paths)})
	}
	return stops
}

// Simulate runs every path of ends over the grid, as SimulateStops does.
func (r *Run) Simulate(ctx context.Context, ends *Ensemble) error {
	return r.SimulateStops(ctx, []Stop{{Step: r.Grid.Steps, Ends: ends}})
}

// SimulateStops runs paths through the stops, shared among the ranks. A path that is not Healthy at one is marked as Failed at all.
func (r *Run) SimulateStops(ctx context.Context, stops []Stop) error {
	first, end := r.Ranks.Share(stops[0].Ends.Paths())
	err := parallel.Each(ctx, r.Workers, parallel.Chunks(end-first, r.Lanes()), func(worker, i int) error {
		t := r.Tile(worker)
		t.Begin(first+i*r.Lanes(), end)
		return t.simulate(ctx, stops)
	})
	for _, stop := range stops {
		if err = r.Ranks.Join(err, stop.Ends.States, r.Dim()); err == nil && stop.Ends.Covectors != nil {
			err = r.Ranks.Join(nil, stop.Ends.Covectors, r.Dim())
		}
		if err == nil && r.Energy {
			err = r.Ranks.Join(nil, stop.Energy.Spent, 1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// simulate runs the consecutive paths that Begin started.
func (t *Tile) simulate(ctx context.Context, stops []Stop) error {
	var failed uint64 // a bit for each lane
	for _, stop := range stops {
		if err := t.advanceTo(ctx, stop); err != nil {
			return err
		}
		// Another core last read the ensemble, and one long copy waits for it far less than many short ones.
		t.states = slices.Grow(t.states[:0], len(t.Paths)*t.run.Dim())[:len(t.Paths)*t.run.Dim()]
		for lane, path := range t.Paths {
			x := t.states[lane*t.run.Dim():][:t.run.Dim()]
			if t.kernel.Read(t.slots[state], lane, x); !Finite(x) || !t.divided(lane) {
				failed |= 1 << lane
			}
			if stop.Ends.Covectors != nil {
				copy(stop.Ends.Covector(path), t.Covector(lane))
			}
			if t.run.Energy {
				stop.Energy.Spent[path] = t.scalar(energy, lane)
			}
		}
		copy(stop.Ends.States[t.Paths[0]*t.run.Dim():], t.states)
	}
	for lane, path := range t.Paths {
		for i := 0; failed>>lane&1 == 1 && i < len(stops); i++ {
			stops[i].Ends.State(path)[0] = math.NaN()
		}
	}
	return nil
}

// advanceTo runs the leg that leads to a stop.
func (t *Tile) advanceTo(ctx context.Context, stop Stop) error {
	r, k := t.run, t.kernel
	if stop.Fresh != nil {
		for lane := range r.Lanes() {
			k.Write(t.slots[state], lane, stop.Fresh.draw(r.Key.With(rowsLabel).With(uint64(stop.Step)), t.Paths[lane%len(t.Paths)]))
		}
	}
	if r.Energy {
		k.Fill(t.slots[energy], 0)
		k.Fill(t.slots[energyPrice], 0) // spare lanes add nothing
		for lane := range t.Paths {
			k.Write(t.slots[energyPrice], lane, stop.Energy.Price)
		}
	}
	return t.Advance(ctx, stop.Step-t.step)
}

// rowsLabel is that of the key by which rows are drawn. No path has this number.
const rowsLabel = math.MaxUint64

// draw returns a random row for a path. Consecutive paths stride through the
// rows by the golden ratio, so that any number of them covers the rows evenly.
func (e *Ensemble) draw(key random.Key, path int) []float64 {
	const golden = 0x9e3779b97f4a7c15
	stream := key.Stream()
	row, _ := bits.Mul64(uint64(stream[1])<<32+uint64(stream[0])+uint64(path)*golden, uint64(e.Paths()))
	return e.State(int(row))
}

// learnedDrift returns G, the drift less what it would be with every weight of its networks at zero, and the derivative of a step's energy by G.
func (s *stepper) learnedDrift() (learned, slope *ir.Node) {
	inputs := []*ir.Node{s.x, s.variable(clock)}
	for i, param := range s.eq.Params {
		if inputs = append(inputs, s.params[i]); param.InNetwork() {
			inputs[2+i] = s.Fill(0, param.Size)
		}
	}
	learned = s.Sub(s.drift, s.Call(s.eq.Dynamics, inputs...)[0])
	return learned, s.Mul(s.Mul(s.variable(energyPrice), learned), s.dt)
}

func (s *stepper) spendEnergy() {
	p := &s.spec.Phases[stepPhase]
	p.Add = append(p.Add, plan.Assignment{Target: s.variable(energy), Value: s.Scale(0.5, s.Dot(s.learnedDrift()))})
}

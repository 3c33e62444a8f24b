package dk

import (
	"context"
	"fmt"
	"math"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/sde"
)

// orbit says when a path is looked at. After the burn-in it runs in blocks, and
// is looked at after each once the window is full. The looks of a batch are
// averaged, and batches count as independent. A finite horizon is one block.
type orbit struct {
	burnIn, block int // in steps
	windowBlocks  int
	looksPerBatch int
	batches       int
}

func (o orbit) window() int { return o.block * o.windowBlocks }

func (o orbit) blocks() int { return o.windowBlocks - 1 + o.looksPerBatch*o.batches }

const (
	mostWindowBlocks = 48 // bounds the memory of the window
	wantedBatches    = 32 // for a standard error good to about 13%
	windowsPerBatch  = 5  // at least, so that batches are nearly independent
	fewestWindows    = 20
)

func (e *estimator) planOrbit(ctx context.Context) error {
	const defaultPaths, defaultCost = 100_000, 2e11
	q, grid := &e.query, e.setup.Grid
	if !q.Stationary {
		e.orbit = orbit{block: grid.Steps, windowBlocks: 1, looksPerBatch: 1, batches: 1}
		if e.result.Paths = q.Paths; q.Paths == 0 {
			e.result.Paths = min(defaultPaths, max(256, int(defaultCost/float64(grid.Steps)/float64(e.run.Program.Cost))))
		}
		return nil
	}
	if e.result.Paths = q.Paths; q.Paths == 0 {
		e.result.Paths = wantedBatches
	}
	window, burnIn, err := e.stationaryTimes(ctx)
	if err != nil {
		return err
	}
	o := orbit{burnIn: int(burnIn), block: int(math.Ceil(window / mostWindowBlocks))}
	o.windowBlocks = int(math.Round(window / float64(o.block)))
	looks := max(grid.Steps/o.block, fewestWindows*o.windowBlocks)
	o.batches = max(1, min((wantedBatches+e.result.Paths-1)/e.result.Paths, looks/(windowsPerBatch*o.windowBlocks)))
	o.looksPerBatch = looks / o.batches
	if batches := o.batches * e.result.Paths; batches < 10 {
		e.warn("the standard errors rest on only %d batches: use more paths or a longer horizon", batches)
	}
	if blockSums := float64(o.windowBlocks) * float64(e.model.Size()*e.run.Lanes()); blockSums > sde.MaxNumbers/8 {
		return fmt.Errorf("a stationary response for %d parameters needs too much memory: use a smaller model", e.model.Size())
	}
	e.orbit = o
	e.setup.Grid.Steps = o.burnIn + o.blocks()*o.block
	e.run.Grid = e.setup.Grid
	e.result.Window, e.result.BurnIn = grid.Time(o.window()), grid.Time(o.burnIn)
	e.result.Duration = grid.Time(o.looksPerBatch * o.batches * o.block)
	return nil
}

// stationaryTimes returns the window and the burn-in, in steps.
func (e *estimator) stationaryTimes(ctx context.Context) (window, burnIn float64, err error) {
	if err := e.setup.CheckStationary(); err != nil {
		return 0, 0, err
	}
	q, dt := &e.query, e.setup.Grid.Dt
	window, burnIn = max(1, math.Round(q.Window/dt)), math.Round(q.BurnIn/dt)
	if fewestWindows*window+burnIn > sde.MaxSteps {
		return 0, 0, fmt.Errorf("an orbit may take at most %d steps: shorten the window or the burn-in", sde.MaxSteps)
	}
	if q.Window == 0 || q.BurnIn == 0 {
		mixing, err := e.setup.MixingSteps(ctx, e.model.Values)
		if err != nil {
			return 0, 0, err
		}
		if q.Window == 0 {
			window = float64(mixing)
		}
		if q.BurnIn == 0 {
			burnIn = 2 * float64(mixing)
		}
	}
	return window, burnIn, nil
}

// observer follows tiles of paths along an orbit and tallies what it sees.
type observer struct {
	*estimator
	tile *engine.Tile
	// By lane:
	states, rows []float64
	blockSums    []float64 // T's gain in each block of the window
	batch        []batch
	values       observed
}

func (e *estimator) newObserver(tile *engine.Tile) *observer {
	lanes := e.run.Lanes()
	o := &observer{
		estimator: e, tile: tile, states: make([]float64, lanes*e.model.Dim), rows: make([]float64, lanes*e.model.Dim),
		blockSums: make([]float64, lanes*e.orbit.windowBlocks*e.model.Size()), values: e.watched.newObserved(lanes),
	}
	for range lanes {
		o.batch = append(o.batch, e.newBatch())
	}
	return o
}

func (o *observer) blockSum(lane, block int) []float64 {
	size := o.model.Size()
	return o.blockSums[(lane*o.orbit.windowBlocks+block%o.orbit.windowBlocks)*size:][:size]
}

// follow runs one tile from the given path on.
func (o *observer) follow(ctx context.Context, first int, into *tally) error {
	t := o.tile
	t.Begin(first, o.result.Paths)
	for block := -1; block < o.orbit.blocks(); block++ {
		steps := o.orbit.block
		if block < 0 {
			if steps = o.orbit.burnIn; !o.query.Stationary {
				continue // the start's own response counts
			}
		}
		if err := t.AdvanceChecked(ctx, steps, true); err != nil {
			return err
		}
		for lane := range t.Paths {
			t.TakeResponse(lane, o.blockSum(lane, max(block, 0)))
		}
		if looks := block + 2 - o.orbit.windowBlocks; looks > 0 {
			if err := o.look(into, o.run.Grid.Time(o.orbit.burnIn+(block+1)*o.orbit.block)); err != nil {
				return err
			}
			for lane := 0; looks%o.orbit.looksPerBatch == 0 && lane < len(t.Paths); lane++ {
				into.close(&o.batch[lane], o.orbit.looksPerBatch)
			}
		}
	}
	into.addFolds(t.Folds)
	return nil
}

// look adds the present state of each lane to its batch.
func (o *observer) look(into *tally, time float64) error {
	t, dim := o.tile, o.model.Dim
	for lane := range t.Paths {
		copy(o.states[lane*dim:], t.State(lane))
	}
	rows := o.rows[:len(t.Paths)*dim]
	copy(rows, o.states)
	o.model.Scaling.ToRows(rows)
	if err := o.watched.evaluate(rows, time, o.values); err != nil {
		return err
	}
	for lane := range t.Paths {
		nu, explained := t.Size(lane)
		into.health[looks]++
		into.health[nuSquares] += nu
		into.health[excessSquares] += nu / explained

		b, row := &o.batch[lane], rows[lane*dim:][:dim]
		clear(b.response())
		for block := range o.orbit.windowBlocks {
			addTo(b.response(), o.blockSum(lane, block))
		}
		b.addObservables(o.watched, o.values, lane)
		if b.inside = o.regions.find(b.inside[:0], o.states[lane*dim:][:dim], row); len(b.inside) > 0 {
			copy(b.score(), t.Covector(lane))
			o.model.Scaling.ScoreOfRow(row, b.score())
			b.addRegions()
		}
	}
	return nil
}

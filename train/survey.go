package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/stats/fisher"
	"github.com/dksde/dksde/internal/warning"
)

// survey measures the errors of trained parameters, on fresh paths with their T.
type survey struct {
	*endPoints
	values       []float64
	observations []*dataset // at each of the grid's stops
	// mixing is the number of steps in which stationary paths forget where they were, or else 0.
	mixing int
	// polishes lets the survey move values to those of greatest likelihood, and settled says that it got there.
	polishes, settled bool

	elements []element
	study    fisher.Study
	// plain carries only x, and responding T too.
	plain, responding *engine.Run
	// columns says where each element of T goes in the study, and signs with which sign.
	columns []int
	signs   []float64
}

// legsInMemory is the number of looks at a stationary path within the time that its T remembers.
const legsInMemory = 4

// The largest problems that get error bars.
const (
	mostElements       = 1000
	mostNetworkWeights = 20_000
)

// surveyErrors gives the result its Uncertainty, if the model is in the data's units. It is collective.
func (e *endPoints) surveyErrors(ctx context.Context, s *survey, result *Result) error {
	s.endPoints, s.elements = e, elementsOf(&e.model)
	if e.model.Standardize || len(s.elements) == 0 {
		return nil
	}
	estimate, err := s.run(ctx)
	if skipped, ok := errors.AsType[noErrorBars](err); ok {
		e.warn(warning.NoErrorBars{Cause: skipped})
		return nil
	}
	if err == nil {
		e.report(s.elements, estimate, s.values, result)
	}
	return err
}

// noErrorBars is a reason, which every rank has alike, to return a fit without them.
type noErrorBars struct{ error }

func (s *survey) run(ctx context.Context) (*fisher.Estimate, error) {
	if len(s.elements) > mostElements || len(s.values)-len(s.elements) > mostNetworkWeights || s.data.dim > fisher.MostDim {
		return nil, noErrorBars{fmt.Errorf("they are given for up to %d columns, %d parameter values and %d weights of networks", fisher.MostDim, mostElements, mostNetworkWeights)}
	}
	if err := s.ranks.Agree(s.compile()); err != nil {
		return nil, err
	}
	if s.polishes {
		s.restoreSigns()
	}
	estimate, err := s.measure(ctx)
	if err == nil && s.polishes {
		estimate, err = s.polish(ctx, estimate)
	}
	if err != nil {
		return nil, err
	}
	first, _ := s.paths()
	return estimate, s.findPlateaus(ctx, estimate, first)
}

// paths returns those of the first round, which are enough for most fits, and the most for a fit with a faint direction.
func (s *survey) paths() (first, budget int) {
	const fewest, most, pathsForRow = 1 << 12, 1 << 20, 32
	affordable := float64(s.Paths) * float64(s.state.Now.Update) / 8
	if s.mixing > 0 {
		affordable *= float64(s.replay.Grid.Steps) / float64(s.legSteps())
	}
	budget = int(min(max(affordable, fewest), most))
	return min(budget, max(fewest, budget/4, pathsForRow*int(min(s.mostRows(), most)))), budget
}

// measure makes a study of s.values, with the same random numbers each time.
func (s *survey) measure(ctx context.Context) (*fisher.Estimate, error) {
	const clear = 20
	s.study = fisher.Study{}
	if err := s.chooseBases(ctx); err != nil {
		return nil, err
	}
	s.assignColumns()
	first, budget := s.paths()
	tally, err := s.study.NewTally()
	if err = s.ranks.Agree(err); err != nil {
		return nil, err
	}
	estimate, err := s.extend(ctx, tally, firstRound, first)
	if err == nil && estimate.Clarity < clear && budget >= 2*first {
		return s.extend(ctx, tally, secondRound, budget-first)
	}
	return estimate, err
}

// extend adds paths with T to the tally, and estimates from all that it has.
func (s *survey) extend(ctx context.Context, tally *fisher.Tally, round uint64, paths int) (*fisher.Estimate, error) {
	if err := s.record(ctx, s.responding, s.values, round, paths, tally); err != nil {
		return nil, err
	}
	estimate, err := s.study.Estimate(tally)
	if err != nil {
		return nil, noErrorBars{err}
	}
	return estimate, nil
}

func (s *survey) mostRows() float64 {
	return slices.MaxFunc(s.observations, func(a, b *dataset) int { return cmp.Compare(a.worth, b.worth) }).worth
}

func (s *survey) legSteps() int { return parallel.Chunks(s.mixing, legsInMemory) }

func (s *survey) compile() (err error) {
	setup := s.replay.Setup
	setup.Energy = false
	if s.responding, err = setup.NewRun(engine.Response); err != nil {
		return err
	}
	if s.plain, err = setup.NewRun(engine.StateOnly); err != nil {
		return err
	}
	s.plain.From, s.responding.From = s.from, s.from
	return nil
}

// chooseBases fits a basis to some paths at each observation, and to the rows that they start from.
func (s *survey) chooseBases(ctx context.Context) error {
	const paths, fewestLeft = 1024, 64
	points := make([][][]float64, fisher.Groups)
	err := s.pass(ctx, s.plain, s.values, basisRound, paths, parallel.Ranks{}, func(group int) (visitor, func()) {
		points[group] = make([][]float64, len(s.observations))
		return func(time, _ int, x, _ []float64) {
			if time >= 0 {
				points[group][time] = s.observations[time].project(points[group][time], x)
			}
		}, func() {}
	})
	if err = s.ranks.Agree(err); err != nil {
		return err
	}
	for time, o := range s.observations {
		var all []float64
		for _, group := range points {
			all = append(all, group[time]...)
		}
		if len(all) < fewestLeft*s.data.dim || !engine.Finite(all) {
			return noErrorBars{errors.New("too many paths of the trained model fail")}
		}
		s.study.Samples = append(s.study.Samples, fisher.Sample{Points: o.points, Worth: o.worth, Basis: fisher.NewBasis(all, s.data.dim)})
	}
	if rows, dim := s.model.StartRows, s.model.Dim; len(rows) > dim && dim <= fisher.MostDim && s.mixing == 0 {
		s.study.Start = &fisher.Sample{Points: rows, Worth: float64(len(rows) / dim), Basis: fisher.NewBasis(rows, dim)}
	}
	if s.mixing > 0 {
		s.study.Bias = 1 / float64(s.mixing) // Euler's steps show a time scale that the SDE does not have
	}
	return nil
}

// assignColumns puts the elements first. A network may do their work as well as they, so its weights
// count too, but only by what they span: they are summed into a few columns, with random signs.
func (s *survey) assignColumns() {
	const mostSums = 128
	functions := 0
	for _, sample := range s.study.Samples {
		functions += sample.Basis.Size()
	}
	sums, rng := min(len(s.values)-len(s.elements), functions, mostSums), s.key.With(informationLabel).Rand()
	elements, weights := 0, 0
	s.columns, s.signs = nil, nil
	for _, param := range s.model.Params {
		for range param.Size {
			if param.InNetwork() {
				s.columns, s.signs, weights = append(s.columns, len(s.elements)+weights%sums), append(s.signs, float64(2*rng.IntN(2)-1)), weights+1
			} else {
				s.columns, s.signs, elements = append(s.columns, elements), append(s.signs, 1), elements+1
			}
		}
	}
	s.study.Params = elements + sums
}

// Labels of a survey's rounds of paths.
const (
	basisRound = iota
	firstRound
	secondRound
	plateauRound
)

// visitor sees a path at the observation with the given index, or at −1 if there are no data at that look.
type visitor func(time, lane int, x, response []float64)

// pass shows about so many paths at each observation, to a visitor for each of the study's groups.
// A stationary path is seen again and again, and counts each time.
func (s *survey) pass(ctx context.Context, run *engine.Run, values []float64, round uint64, paths int, ranks parallel.Ranks, visit func(group int) (see visitor, done func())) error {
	tiles := parallel.Chunks(paths, fisher.Groups*run.Lanes())
	watch, times := engine.Watch{Steps: []int{0}}, []int{-1}
	if s.mixing > 0 {
		// All groups leave from the same few states, so they must forget them before they count.
		const burnIn = legsInMemory + 1
		for leg := 1; leg <= burnIn+tiles; leg++ {
			watch.Steps, times = append(watch.Steps, leg*s.legSteps()), append(times, min(max(leg-burnIn, 0), 1)-1)
		}
		watch.Memory, tiles = legsInMemory, 1
	} else {
		for time, step := range run.Grid.Stops() {
			watch.Steps, times = append(watch.Steps, step), append(times, time)
		}
	}
	run.Key = s.key.With(informationLabel).With(round)
	if err := s.tried.set(run, values); err != nil {
		return err
	}
	first, end := ranks.Share(fisher.Groups)
	return parallel.Each(ctx, run.Workers, end-first, func(worker, i int) error {
		see, done := visit(first + i)
		defer done()
		size := tiles * run.Lanes()
		return run.Tile(worker).Watch(ctx, watch, (first+i)*size, (first+i+1)*size, func(look, lane int, x, response []float64) {
			see(times[look], lane, x, response)
		})
	})
}

// record adds paths to a tally.
func (s *survey) record(ctx context.Context, run *engine.Run, values []float64, round uint64, paths int, tally *fisher.Tally) error {
	err := s.pass(ctx, run, values, round, paths, s.ranks, func(group int) (visitor, func()) {
		recorder, width := tally.Recorder(group), s.study.Columns()
		columns, writeStart := make([]float64, run.Lanes()*width), s.study.StartWriter()
		var point []float64
		return func(time, lane int, x, response []float64) {
			own := columns[lane*width:][:width]
			if time < 0 {
				writeStart(own, x)
				return
			}
			clear(own[:s.study.Params])
			for i, v := range response {
				own[s.columns[i]] += s.signs[i] * v
			}
			point = s.observations[time].project(point[:0], x)
			recorder.Add(time, point, own)
		}, recorder.Flush
	})
	return s.ranks.Join(err, tally.Sums, len(tally.Sums)/fisher.Groups)
}

// findPlateaus takes a parameter for unidentified if the samples stop changing within its error bar, as they do
// for the centre of a bump that has left the data. Moved by two standard errors, it should shift them by two or more.
func (s *survey) findPlateaus(ctx context.Context, e *fisher.Estimate, mostPaths int) error {
	const mostSuspects, fewPaths, pathsForRow = 16, 512, 8
	type move struct {
		element int
		by      float64
	}
	var suspects []move
	indices := s.ownIndices()
	for j := range s.elements {
		if se := math.Sqrt(e.Sampling.At(j, j)); e.Identified[j] {
			suspects = append(suspects, move{j, 2 * se}, move{j, -2 * se})
		}
	}
	precision := func(m move) float64 { return math.Abs(s.values[indices[m.element]] / m.by) }
	slices.SortStableFunc(suspects, func(a, b move) int { return cmp.Compare(precision(a), precision(b)) })
	suspects = suspects[:min(len(suspects), 2*mostSuspects)]

	// A few paths clear most suspects. But they may miss a rare effect, which the data have rows enough to show.
	for _, paths := range []int{fewPaths, max(2*fewPaths, int(min(float64(mostPaths/4), pathsForRow*s.mostRows())))} {
		if len(suspects) == 0 {
			break
		}
		base := s.study.NewMeansTally()
		if err := s.record(ctx, s.plain, s.values, plateauRound, paths, base); err != nil {
			return err
		}
		var flat []move
		for _, m := range suspects {
			values, moved := slices.Clone(s.values), s.study.NewMeansTally()
			values[indices[m.element]] += m.by
			err := s.record(ctx, s.plain, values, plateauRound, paths, moved)
			if _, outside := errors.AsType[*engine.PathError](err); outside {
				continue // the model itself bounds the parameter
			} else if err != nil {
				return err
			}
			if shift, noise := e.Shift(m.element, base, moved); math.Abs(shift)+2*noise < 1 {
				flat = append(flat, m)
			}
		}
		suspects = flat
	}
	for _, m := range suspects {
		e.Identified[m.element] = false
	}
	return nil
}

package train

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/ops"
)

// DriftSettings shape the model of NeuralDrift. The zero value works.
type DriftSettings struct {
	// Noise is how far the noise alone spreads a point between two snapshots, as a
	// share of each column's spread within a snapshot. The default is 0.25.
	Noise float64
	// Hidden gives the widths of the network's hidden layers. The default is two of 64.
	Hidden []int
}

// NeuralDrift returns an untrained model for FitSnapshots, in the data's own
// units: the model that the command calls mlp when it is given times. Its paths
// start from the rows of the earliest snapshot, which it holds. Its drift is a network of x and t. Where the
// snapshots lie apart, that adds to a flow along smooth curves through each column's means and spreads. Its noise is fixed.
//
// A later release may improve its design. A saved model keeps its own.
func NeuralDrift(snapshots []Snapshot, settings DriftSettings) (*models.Model, error) {
	const stepsPerGap, mostStartRows = 8, 50_000
	s, err := newSeries(snapshots)
	switch {
	case err != nil:
		return nil, err
	case len(s) == 1:
		return nil, fmt.Errorf("every row has the time %g, so there is no change to learn: give snapshots of two times or more, or train without times", s[0].Time)
	case !(settings.Noise >= 0) || math.IsInf(settings.Noise, 0):
		return nil, fmt.Errorf("the noise must be positive and finite, not %g", settings.Noise)
	}
	profiles := s.profiles()
	spread := typicalSpread(profiles[1:])
	if j := slices.Index(spread, 0); j >= 0 {
		return nil, fmt.Errorf("column %d, not counting the time, never differs among the rows of one time, so it has no spread to learn: leave it out", j+1)
	}
	n := driftBuilder{Builder: models.NewBuilder(s.width()), clock: newClock(s.times())}
	drift, diffusion, err := n.dynamics(s, profiles, spread, settings)
	if err != nil {
		return nil, err
	}
	m, err := n.Build(models.Spec{
		Drift: drift, Diffusion: diffusion, StartMean: n.Const(profiles[0].mean), StartStd: n.Const(profiles[0].spread),
		Horizon: n.clock.span, Dt: timeStep(s.times(), stepsPerGap),
	})
	if err != nil {
		return nil, err
	}
	first := s[0].Rows
	rows := make([][]float64, min(len(first), mostStartRows))
	for i := range rows {
		rows[i] = first[int64(i)*int64(len(first))/int64(len(rows))]
	}
	if m, err = m.WithStart(s[0].Time, rows); err != nil {
		return nil, err
	}
	return m.WithHorizon(s[len(s)-1].Time)
}

func gapsOf(times []float64) (gaps []float64) {
	for i, time := range times[1:] {
		gaps = append(gaps, time-times[i])
	}
	return gaps
}

// timeStep cuts the shortest gap between times into steps, unless the whole would take very many.
func timeStep(times []float64, stepsPerGap float64) float64 {
	const mostSteps = 4000
	gaps, span := gapsOf(times), times[len(times)-1]-times[0]
	slices.Sort(gaps)
	// Many times need few steps between them, and one close pair should not set the pace for all.
	stepsPerGap = max(2, min(stepsPerGap, math.Ceil(100/float64(len(gaps)))))
	return max(min(gaps[0]/min(4, stepsPerGap), gaps[(len(gaps)-1)/2]/stepsPerGap), span/mostSteps)
}

// typicalSpread returns each column's geometric mean.
func typicalSpread(profiles []profile) []float64 {
	spread := make([]float64, len(profiles[0].spread))
	for j := range spread {
		spread[j] = stat.GeometricMean(basic.Map(profiles, func(p profile) float64 { return p.spread[j] }), nil)
	}
	return spread
}

type driftBuilder struct {
	*models.Builder
	clock clock
}

func (n driftBuilder) affine(slope float64, x *gorgonia.Node, offset float64) *gorgonia.Node {
	return n.Check(ops.Add(n.Check(ops.Mul(n.Scalar(slope), x)), n.Scalar(offset)))
}

// dynamics builds the drift and the diffusion. The network sees and moves the state in units of its whole range, and
// time in gaps between snapshots. Seeing x itself, it can learn one field for all times, which carries over to those without data.
// A cloud that is tiny beside its range would be a point to it, so there it works in spreads from the curve of the means.
func (n driftBuilder) dynamics(s series, profiles []profile, spread []float64, settings DriftSettings) (drift, diffusion *gorgonia.Node, err error) {
	const usualNoise, usualWidth, tinyBy = 0.25, 64, 12
	phase, pace := n.phase()
	curves, err := n.newCurves(s, phase)
	if err != nil {
		return nil, nil, err
	}
	centre, extent := make([]float64, len(spread)), make([]float64, len(spread))
	for j := range extent {
		mean, sd := stat.PopMeanStdDev(basic.Map(profiles, func(p profile) float64 { return p.mean[j] }), nil)
		centre[j], extent[j] = mean, math.Hypot(spread[j], sd)
	}
	// Curves are fitted to numbers near 1, which keeps their digits in float32.
	place, velocity := curves.through(func(i, j int) float64 { return (profiles[i].mean[j] - centre[j]) / extent[j] })
	size, growth := curves.through(func(i, j int) float64 { return profiles[i].spread[j] / spread[j] })
	size, growth = n.keptPositive(size, growth, profiles, spread)
	width := n.mul(n.Const(spread), size)
	offset := n.Check(ops.Sub(n.State(), n.Const(centre)))
	z := n.Check(ops.Div(n.Check(ops.Sub(offset, n.mul(n.Const(extent), place))), width))

	hidden := settings.Hidden
	if hidden == nil {
		hidden = []int{usualWidth, usualWidth}
	}
	unit, seen, followed := n.Const(extent), []*gorgonia.Node{n.Check(ops.Div(offset, n.Const(extent)))}, followedShare(extent, spread)
	if slices.ContainsFunc(profiles[1:], func(p profile) bool { return mostRatio(extent, p.spread) > tinyBy }) {
		unit, seen, followed = width, []*gorgonia.Node{z, place}, 1
	}
	input := n.Check(ops.Concat(append(seen, n.affine(2/n.clock.gaps, phase, -1))...))
	drift = n.mul(unit, n.MLP("drift", input, append(slices.Clip(hidden), s.width())...))
	if followed > 0 {
		known := n.Check(ops.Add(n.mul(n.Const(extent), velocity), n.mul(n.mul(n.Const(spread), growth), z)))
		drift = n.Check(ops.Add(n.affine(followed, known, 0), drift))
	}
	return n.mul(pace, drift), n.mul(width, n.affine(cmp.Or(settings.Noise, usualNoise), n.Check(ops.Sqrt(pace)), 0)), nil
}

// followedShare returns how much of the curves' flow the drift has. Snapshots that overlap need none, and
// are better without: their points move along the shapes that the data show, which a shift of the whole would leave.
func followedShare(extent, spread []float64) float64 {
	const overlapping, apart = 1.25, 2
	return min(max((mostRatio(extent, spread)-overlapping)/(apart-overlapping), 0), 1)
}

func mostRatio(numerators, denominators []float64) float64 {
	return floats.Max(floats.DivTo(make([]float64, len(numerators)), numerators, denominators))
}

// phase returns the clock's phase, and its derivative by time.
func (n driftBuilder) phase() (phase, pace *gorgonia.Node) {
	c, elapsed := n.clock, n.affine(1, n.Time(), -n.clock.start)
	if c.knee == 0 {
		return n.affine(c.gaps/c.span, elapsed, 0), n.Scalar(c.gaps / c.span)
	}
	scale, stretched := c.gaps/math.Log1p(c.span/c.knee), n.affine(1/c.knee, elapsed, 1)
	return n.affine(scale, n.Check(ops.Log(stretched)), 0), n.Check(ops.Div(n.Scalar(scale/c.knee), stretched))
}

func (n driftBuilder) mul(x, y *gorgonia.Node) *gorgonia.Node { return n.Check(ops.Mul(x, y)) }

// keptPositive rounds a curve of relative spreads off where it would come near zero, as it may beyond the last time.
func (n driftBuilder) keptPositive(size, growth *gorgonia.Node, profiles []profile, spread []float64) (positive, slope *gorgonia.Node) {
	const share = 0.2 // of the least spread
	floors := make([]float64, len(spread))
	for j := range floors {
		floors[j] = math.Pow(share*slices.Min(basic.Map(profiles, func(p profile) float64 { return p.spread[j] }))/spread[j], 2)
	}
	root := n.Check(ops.Sqrt(n.Check(ops.Add(n.mul(size, size), n.Const(floors)))))
	return root, n.mul(growth, n.Check(ops.Div(size, root)))
}

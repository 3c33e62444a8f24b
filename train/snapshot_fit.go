package train

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/random"
	"github.com/dksde/dksde/internal/warning"
)

// snapshotFit is the objective of snapshots: the sum of the KL losses at their times, and perhaps the drift's
// energy. One pass runs paths through all the times. One replay then serves them all, with a weight that
// drops as a path passes each.
type snapshotFit struct {
	*endPoints
	free    bool // see learnsFreely
	targets []*target
	// all has a stop for each target. An update uses the first few.
	all []engine.Stop
}

// target is a snapshot that the paths are weighed against, at one stop.
type target struct {
	time float64
	data dataset // its rows, in spreads from its mean
	// share is what its loss counts for.
	share float64
	cloud cloud
	// before holds the rows of the snapshot before, if paths may begin anew from them.
	before *engine.Ensemble
	energy *engine.Energy
}

func newSnapshotFit(t *trainer) *snapshotFit {
	data := t.snapshots
	const enoughRows, rowsToBeginFrom = 100, 30
	o := &snapshotFit{endPoints: newEndPoints(t), free: learnsFreely(&t.model)}
	profiles, thin := data.profiles(), warning.ThinSnapshots{}
	for i, snapshot := range data {
		rows := len(snapshot.Rows)
		if rows < handful {
			if thin.Count++; thin.Count == 1 {
				thin.Time, thin.Rows = snapshot.Time, rows
			}
		}
		if isStart(&t.model, snapshot) {
			continue
		}
		// Known physics is fitted by likelihood, in which every row counts alike. A free drift must follow each time for itself.
		g := &target{time: snapshot.Time, data: t.data, share: float64(rows*len(data)) / float64(data.rows())}
		if o.free {
			g.share = min(1, float64(rows)/enoughRows)
		}
		g.data.rows, g.data.worth, g.data.units = rows, float64(rows), &profile{profiles[i].mean, make([]float64, t.data.dim)}
		for j, spread := range profiles[i].spread {
			g.data.units.spread[j] = cmp.Or(spread, math.Abs(profiles[i].mean[j]), 1)
		}
		states := t.statesOf(snapshot.Rows)
		for r := range rows {
			g.data.points = g.data.project(g.data.points, states.State(r))
		}
		if o.free && len(o.targets) > 0 && t.data.dim == t.model.Dim && len(data[i-1].Rows) >= rowsToBeginFrom {
			g.before = t.statesOf(data[i-1].Rows)
		}
		if t.Penalty > 0 {
			g.energy = t.energyTo(data, profiles, i)
		}
		o.targets = append(o.targets, g)
	}
	if thin.Count > 0 {
		t.warn(thin)
	}
	return o
}

// statesOf puts rows in the model's order, with 0 for what is hidden.
func (t *trainer) statesOf(rows [][]float64) *engine.Ensemble {
	e := &engine.Ensemble{Dim: t.model.Dim, States: make([]float64, len(rows)*t.model.Dim)}
	for r, row := range rows {
		for j, i := range t.data.observed {
			e.State(r)[i] = row[j]
		}
	}
	return e
}

// energyTo prices the leg to snapshot i, so that a network pays half the penalty for moving a path by one spread, however long the leg is.
func (t *trainer) energyTo(data series, profiles []profile, i int) *engine.Energy {
	e, begins := &engine.Energy{Price: make([]float64, t.model.Dim), Spent: make([]float64, t.Paths)}, t.model.StartTime
	if i > 0 {
		begins = data[i-1].Time
	}
	for j, spread := range typicalSpread(profiles[max(i-1, 0) : i+1]) {
		if spread > 0 {
			e.Price[t.data.observed[j]] = t.Penalty * (data[i].Time - begins) / (spread * spread)
		}
	}
	return e
}

func (o *snapshotFit) begin(ctx context.Context, resumed bool) error {
	if err := o.endPoints.begin(ctx, resumed); err != nil {
		return err
	}
	o.setNetworkRates()
	o.all = o.stops
	for i, g := range o.targets {
		o.all[i].Energy = g.energy
	}
	return nil
}

func (o *snapshotFit) try(ctx context.Context, values []float64, key random.Key, record *Record) error {
	const freshShare = 0.8
	o.stops = o.all[:o.reach()]
	// Beginning anew ties each leg to the data on both sides. Running on teaches the drift to mend its own errors.
	rng := key.With(freshLabel).Rand()
	for i := range o.stops {
		if o.stops[i].Fresh = nil; rng.Float64() < freshShare {
			o.stops[i].Fresh = o.targets[i].before
		}
	}
	err := o.runPaths(ctx, values, key, record)
	if errors.Is(err, engine.ErrNotRepeated) { // the diagnosis does not follow paths that begin anew
		return &badUpdate{errors.New("paths overflowed: lower the learning rate")}
	}
	return err
}

// reach returns how many of the times the next update looks at. Known physics is fitted to the early ones
// first: at late times, paths from poor first values are out of phase, and would settle on the wrong cycle.
func (o *snapshotFit) reach() int {
	const share = 0.3 // of the updates, after which all times count
	if o.free {
		return len(o.all)
	}
	fewest := 1 + slices.IndexFunc(o.all, func(stop engine.Stop) bool { return stop.Step > 0 })
	return min(len(o.all), fewest+int(float64(len(o.all)-fewest)*float64(o.state.Now.Update)/(share*float64(o.rules.updates))))
}

func (o *snapshotFit) gradient(ctx context.Context, record *Record) ([]float64, error) {
	rng, logDistance, gap := o.updateKey.With(batchLabel).Rand(), 0.0, 0.0
	for i, g := range o.targets[:len(o.stops)] {
		g.cloud.build(o.stops[i].Ends, &g.data, o.setup.Workers)
		weights, distance, err := o.weigh(&g.cloud, o.minibatch(&g.data, rng))
		if err != nil {
			return nil, err
		}
		floats.Scale(g.share, weights)
		if g.energy != nil {
			g.chargeEnergy(weights)
		}
		o.stops[i].Weights, logDistance, gap = weights, logDistance+math.Log(distance), max(gap, g.cloud.gap(&g.data))
	}
	record.Distance = math.Exp(logDistance / float64(len(o.stops)))
	gradient, err := o.replayStops(ctx, record)
	if err != nil {
		return nil, err
	}
	if o.setup.Method == engine.Kernel {
		record.NuRMS = 0 // it uses no ν
	}
	return gradient, o.pace(ctx, gradient, gap)
}

// chargeEnergy adds the weights by which the leg's energy covaries with T.
func (g *target) chargeEnergy(weights []float64) {
	mean := 0.0
	for _, path := range g.cloud.paths {
		mean += g.energy.Spent[path] / float64(len(g.cloud.paths))
	}
	for _, path := range g.cloud.paths {
		weights[path] -= g.energy.Spent[path] - mean
	}
}

// setNetworkRates gives networks default steps that, unlike those for a table, do not shrink with few rows or many columns.
func (o *snapshotFit) setNetworkRates() {
	const weightRate, biasRate, usualUpdates, mostHaste = 0.048, 0.02, 1000, 1.7
	if o.LearningRate > 0 || o.Optimizer != Adam {
		return
	}
	haste := min(max(math.Sqrt(usualUpdates/float64(o.rules.updates)), 1), mostHaste) // of a short run
	for _, param := range o.model.Params {
		rate := biasRate
		if len(param.Shape) == 2 {
			rate = weightRate / math.Sqrt(float64(max(param.Shape[1], 4)))
		}
		for i := 0; i < param.Size && param.InNetwork(); i++ {
			o.rates[param.Offset+i] = haste * rate
		}
	}
}

// finish polishes known physics, unless the steps were set by hand.
func (o *snapshotFit) finish(ctx context.Context, values []float64, result *Result) error {
	s := &survey{
		values: values, observations: basic.Map(o.targets, func(g *target) *dataset { return &g.data }),
		polishes: o.paces() && !hasNetwork(&o.model),
	}
	if err := o.surveyErrors(ctx, s, result); err != nil {
		return err
	}
	if result.Alpha, result.Model = o.damping.Alpha, o.modelWith(s.values); !s.settled {
		o.warnIfStillMoving()
	}
	return o.checkMeans(ctx, s.values)
}

// checkMeans warns if paths of the trained model, run from its start, miss a snapshot's mean by much.
func (o *snapshotFit) checkMeans(ctx context.Context, values []float64) error {
	const poor, noise = 0.5, 4
	o.stops = o.all
	for i := range o.stops {
		o.stops[i].Fresh = nil
	}
	if err := o.agree(o.tried.set(o.forward, values)); err != nil {
		return err
	}
	if err := o.forward.SimulateStops(ctx, o.stops); err != nil {
		return err
	}
	var worst warning.PoorSnapshot
	for i, g := range o.targets {
		g.cloud.build(o.stops[i].Ends, &g.data, o.setup.Workers)
		tolerance := poor + noise*math.Sqrt(1/float64(g.data.rows)+1/float64(len(g.cloud.paths)))
		for j, k := range o.data.observed {
			miss := 0.0
			for point := range slices.Chunk(g.cloud.points, o.data.dim) {
				miss += point[j] / float64(len(g.cloud.paths))
			}
			if miss = math.Abs(miss); miss > max(tolerance, worst.Spreads) {
				worst = warning.PoorSnapshot{Time: g.time, Spreads: miss, Column: o.model.Columns[k]}
			}
		}
	}
	if worst.Spreads > 0 {
		o.warn(worst)
	}
	return nil
}

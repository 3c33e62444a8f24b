package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dksde/dksde/internal/engine/bridges"
	"github.com/dksde/dksde/internal/model/bridge"
	"github.com/dksde/dksde/internal/model/scaling"
)

// stage is a run of the loop on one objective.
type stage string

// A model with bridges is trained on them, and then on the chain that it really samples:
// by the paper's loss if that is asked for, and last by the distributions of its columns.
const (
	onlyStage   stage = ""
	onBridges   stage = "bridges"
	onChain     stage = "chain"
	onMarginals stage = "marginals"
)

// rules say how the loop runs a stage.
type rules struct {
	updates   int
	optimizer Optimizer
	schedule  Schedule
	// weightDecay is how fast Adam forgets values, beside the rate.
	weightDecay float64
	// allowance, if not 0, is by how many standard errors a state may score worse than the best and still replace it.
	// That serves a stage that begins from a good state, and needs no search.
	allowance float64
	// steady says that the steps are not noisy, so that their average is not what held-out rows judge.
	steady bool
}

// enterStage sets up the rules, the rates and the objective of the state's stage.
func (t *trainer) enterStage() error {
	t.rules = rules{updates: t.Updates, optimizer: t.Optimizer, schedule: t.Schedule}
	switch t.state.Stage {
	case onBridges:
		t.rules.updates, t.rules.weightDecay = t.plan.bridges, t.bridgeWeightDecay()
		t.rates, t.objective = t.bridgeRates(1), &regression{trainer: t}
		return nil
	case onMarginals: // the columns' distributions gain too little for a few rows to show, so it must only do no clear harm
		t.rules = rules{updates: t.plan.marginals, optimizer: SGD, schedule: Constant, allowance: 3, steady: true}
		t.rates, t.objective = slices.Repeat([]float64{1}, len(t.model.Values)), &marginals{endPoints: newEndPoints(t)}
		return t.makePoints()
	case onChain: // the paper's loss must clearly improve on bridges
		t.rules.updates, t.rules.allowance = t.plan.chain, -2
	case onlyStage:
	}
	switch t.rates = t.learningRates(); {
	case t.snapshots != nil:
		t.objective = newSnapshotFit(t)
		return nil
	case t.Stationary:
		t.objective = newStationary(t)
	default:
		t.objective = newEndPoints(t)
	}
	return t.makePoints()
}

// earlierStages is how those before the one in hand ended.
type earlierStages struct {
	Updates, OnBridges, Chosen int
	Status                     Status
}

// bridgePlan is the work of a run with bridges.
type bridgePlan struct {
	bridges, chain, marginals int // updates
	marginalPaths             int
	batch                     int // rows in an update on bridges
	// pace scales the learning rate.
	pace float64
	rows *scaling.Prepared
}

func (p bridgePlan) has(s stage) bool {
	return map[stage]bool{onlyStage: p.bridges == 0, onBridges: p.bridges > 0, onChain: p.chain > 0, onMarginals: p.marginals > 0}[s]
}

const (
	bridgeRate = 0.01
	// chainPace scales the rates for the paper's method, whose gradients are far noisier.
	chainPace = 0.02
)

func (t *trainer) usesBridges(saved *checkpoint) (bool, error) {
	d := &t.model
	if d.Stationary && (d.OwnNetwork || d.Bridge != nil) {
		return false, errors.New("a model of bridges has no stationary distribution: start from models.StationaryNeural, or from mlp")
	}
	bridged := (d.Design != nil || d.Bridge != nil) && !t.NoBridges && t.Weights == "" && !d.Stationary && (saved == nil || !saved.format1 && !saved.model.Scaling.Format1())
	if t.ChainUpdates != 0 && !bridged {
		return false, errors.New("chain updates follow bridges, and this run has none: give the number of updates alone")
	}
	return bridged, nil
}

// prepareBridges builds the network if the model has none yet, and plans the stages if bridges are used.
func (t *trainer) prepareBridges(used bool) error {
	d := &t.model
	rows, err := d.Scaling.Prepare(t.data.values)
	if err != nil {
		return t.outsideError(t.data.values, err)
	}
	pace := 1.0 / 3 // a trained network has less far to go
	if d.Bridge == nil {
		built, err := bridge.New(d, rows)
		if err != nil {
			return err
		}
		*d, pace = *built, 1
	}
	if t.plan.pace = pace; !used {
		return nil
	}
	p := &t.plan
	p.rows, p.batch = rows, cmp.Or(t.Batch, bridge.DefaultBatch(rows.Len()))
	p.bridges = defaultBridgeUpdates(rows.Len(), p.batch, len(d.Values))
	if t.Updates != 0 {
		p.bridges = t.Updates
	}
	// The paper's loss is used only if some setting asks for it: it seldom gains anything after bridges.
	wanted := t.Paths != 0 || t.Neighbors != 0 || t.Alpha != 0 || t.Trace != ""
	switch p.chain = t.ChainUpdates; {
	case p.chain == NoChainUpdates || p.chain == 0 && !wanted:
		p.chain = 0
	case p.chain == 0:
		p.chain = min(p.bridges-1, t.defaultChainUpdates())
	case p.chain < 0 || t.Updates > 0 && p.chain >= t.Updates:
		return fmt.Errorf("%d chain updates cannot be had: they must be positive, and fewer than all the updates", p.chain)
	}
	const shortestRun, fewestPaths, mostPaths = 100, 1 << 14, 1 << 18
	if t.ChainUpdates != NoChainUpdates && bridges.MarginalsFit(d.Scaling) && (t.Updates == 0 || t.Updates-p.chain >= shortestRun) {
		p.marginals, p.marginalPaths = 2, min(max(16*rows.Len(), fewestPaths), mostPaths)
	}
	if t.Updates != 0 {
		p.bridges -= p.chain + p.marginals
	}
	t.Updates = p.bridges + p.chain + p.marginals
	return nil
}

// defaultBridgeUpdates grows with the table, up to a fixed amount of arithmetic.
func defaultBridgeUpdates(rows, batch, params int) int {
	const mostMultiplyAdds, fewest = 7e12, 500
	updates := min(20*math.Pow(float64(rows), 0.7), mostMultiplyAdds/(6*float64(batch)*float64(params)))
	return 100 * int(max(updates, fewest)/100)
}

// defaultChainUpdates gives the chain about a tenth of the bridges' time.
func (t *trainer) defaultChainUpdates() int {
	const share, passes = 0.1, 3 // an update on the chain costs as much as so many bridges for each step of each path
	cost := passes * float64(cmp.Or(t.Paths, 1024)) * t.model.Horizon / t.model.Dt
	return max(1, int(share*float64(t.plan.bridges)*float64(2*t.plan.batch)/cost))
}

// bridgeWeightDecay is strong where few rows stand for each coordinate, which a network would soon memorise.
func (t *trainer) bridgeWeightDecay() float64 {
	const scale, least, most = 18, 0.03, 0.6
	return min(max(scale*float64(t.model.Dim)/float64(t.plan.rows.Len()), least), most)
}

// bridgeRates returns the learning rate of each parameter element of a model with bridges, times a factor.
func (t *trainer) bridgeRates(factor float64) []float64 {
	rates := make([]float64, len(t.model.Values))
	for _, param := range t.model.Params {
		rate := bridgeRate * t.plan.pace
		if len(param.Shape) == 2 {
			rate *= math.Sqrt(128 / float64(max(param.Shape[1], 128)))
		}
		if t.Optimizer == SGD {
			rate = 0.1 / float64(t.data.freedom)
		}
		for i := range param.Size {
			rates[param.Offset+i] = factor * cmp.Or(t.LearningRate, rate)
		}
	}
	return rates
}

// later returns the stage that follows the one in hand, and the updates of all that follow.
func (t *trainer) later() (next stage, updates int) {
	switch {
	case t.state.Stage == onBridges && t.plan.chain > 0:
		return onChain, t.plan.chain + t.plan.marginals
	case t.state.Stage == onMarginals:
		return onlyStage, 0
	}
	return onMarginals, t.plan.marginals
}

// mostUpdates returns the number of updates of all stages, unless one ends early.
func (t *trainer) mostUpdates() int {
	_, later := t.later()
	return t.state.Earlier.Updates + t.state.End + later
}

// runStages runs the loop on the stage in hand, and on each later one from the best state so far.
func (t *trainer) runStages(ctx context.Context) (Status, error) {
	for s := &t.state; ; {
		status, err := t.loop(ctx)
		if status == Completed {
			status = cmp.Or(s.Earlier.Status, status)
		}
		next, updates := t.later()
		if err != nil || updates == 0 {
			return status, err
		}
		if s.Stage == onBridges {
			s.Earlier.OnBridges = s.Now.Update
		}
		values, chosen := s.outcome()
		s.Stage, s.Earlier = next, earlierStages{s.Earlier.Updates + s.Now.Update, s.Earlier.OnBridges, chosen, status}
		err = t.enterStage()
		t.startFrom(values)
		if err = t.ranks.Agree(err); err == nil {
			err = t.objective.begin(ctx, false)
		}
		if err != nil {
			return "", err
		}
	}
}

package train

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/dksde/dksde/internal/warning"
)

// A run with held-out rows has two parts. In the search, they judge the averaged
// parameters at intervals. In the finish, the learning rate falls to zero from
// the best state, and they train too: that is too short to memorise them.

const (
	// The search takes at most searchShare of the schedule, and at least leastShare.
	searchShare, leastShare = 0.6, 0.25
	// finishShare is the length of an early finish, as a share of the updates that led to the best state.
	finishShare = 0.4
	// patience is the number of clearly worse looks that end the search.
	patience = 4
)

// candidate is the state that a run would return if it ended now.
type candidate struct {
	Update int // −1 before the first look
	// Worse counts the looks since then that were clearly worse than the lowest.
	Worse int
	// Training is the loss on training rows.
	Training float64

	values []float64
	lowest []float64 // the loss of each held-out row, at the look with the lowest mean
}

// verdict is what a look decides.
type verdict int

const (
	goOn           verdict = iota
	goBack                 // training and held-out rows both got worse: the steps were too large
	finishFromHere         // the search is over, with no sign of overfitting
	finishFromBest
)

// lookIsDue reports whether to look now. Looks are closer together early on, when a small table is learnt.
func (t *trainer) lookIsDue() bool {
	s := &t.state
	if t.data.held == 0 {
		return false
	}
	if s.Finishing {
		return s.Now.Update == s.End
	}
	return s.Now.Update >= min(s.NextLook, s.End)
}

// look judges the averaged parameters. A later state has had more training
// and less noise, so it is preferred unless it is clearly worse than the lowest.
func (t *trainer) look(ctx context.Context, u *trial) error {
	now, best := &t.state.Now, &u.best
	u.looked = true
	values := now.average
	if t.rules.steady {
		values = now.values
	}
	score, err := t.objective.score(ctx, values)
	if score == nil {
		return err // or nil, since the next look may fare better
	}
	losses, training := score.heldOut, score.training
	excess, se := math.Inf(-1), 0.0
	if best.lowest != nil {
		differences := slices.Clone(losses)
		floats.Sub(differences, best.lowest)
		excess, se = stat.Mean(differences, nil), stat.StdDev(differences, nil)/math.Sqrt(float64(len(losses)))
	}
	if t.rules.allowance != 0 {
		if excess < t.rules.allowance*se {
			best.Update, best.values, best.lowest = now.Update, slices.Clone(values), losses
		}
		return nil
	}
	if excess < 0 {
		best.lowest = losses
	}
	// The lowest of many looks is partly luck, so small differences do not count, however many rows show them.
	small := 0.01 * math.Sqrt(float64(t.data.freedom))
	switch {
	case excess <= max(small, 0.5*se):
		best.Update, best.values, best.Training, best.Worse = now.Update, slices.Clone(now.average), training, 0
	case excess > max(3*small, 1.5*se):
		best.Worse++
	case t.state.Finishing:
		best.Update, best.values = now.Update, slices.Clone(now.average)
	}
	if !t.state.Finishing {
		u.record.HeldOut, u.verdict = stat.Mean(losses, nil), t.decide(best, training)
	}
	return nil
}

func (t *trainer) decide(best *candidate, training float64) verdict {
	// From a Gaussian fit, the way to clustered data leads over a rise in the loss,
	// at any learning rate. So early on, only a large rise changes the course.
	const detourUpdates, detourRise = 150, 10
	now := &t.state.Now
	rise := (training - best.Training) / (0.05 * math.Sqrt(float64(t.data.freedom))) // in units of a clear change
	onDetour := now.Update < detourUpdates && rise < detourRise
	over := float64(now.Update) >= searchShare*float64(t.rules.updates)
	stale := over && now.Update > 2*best.Update ||
		best.Worse >= patience && now.Update >= max(best.Update*3/2, int(leastShare*float64(t.rules.updates)))
	switch {
	case now.Update == t.state.End, onDetour && !over:
	case best.Worse >= 3 && rise > 1 && !onDetour:
		return goBack
	// Unless training rows gained, it is not overfitting but the steps' noise, which the schedule removes.
	case stale && rise < -1:
		return finishFromBest
	case over:
		return finishFromHere
	}
	return goOn
}

// follow acts on a look. It reports whether the parameters changed.
func (t *trainer) follow(u *trial) bool {
	s := &t.state
	if s.Best = u.best; u.looked {
		s.NextLook = s.Now.Update + min(max(5, s.Now.Update/8), max(5, t.rules.updates/40))
	}
	switch u.verdict {
	case goOn:
		return false
	case finishFromHere:
		s.Finishing = true
		return false
	case goBack:
		t.warn(warning.Setback{Update: s.Best.Update})
		s.Boldness /= 2
	case finishFromBest:
		s.Finishing, s.FadeFrom = true, s.Now.Update
		s.End = min(t.rules.updates, s.Now.Update+max(10, int(float64(s.Best.Update)*finishShare)))
	}
	s.Now.values, s.Now.average, s.Now.Averaged = slices.Clone(s.Best.values), slices.Clone(s.Best.values), 0
	clear(s.Now.momentum)
	s.Before, s.Best.Worse = s.Now.clone(), 0
	t.record(u.record)
	return true
}

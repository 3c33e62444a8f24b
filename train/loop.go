package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/parallel"
	"github.com/dksde/dksde/internal/warning"
)

// state is all that the loop must remember. Its exported fields are saved as JSON, and the rest as tensors.
type state struct {
	// Stage is the one in hand. Updates are counted from its start, except in the history and in Earlier.
	Stage   stage
	Earlier earlierStages
	// Now is where the next update starts, and Before where the last one did.
	Now, Before position
	// Caution scales the learning rate down for a while after a failed update, and Boldness for good after a setback.
	Caution, Boldness float64
	// End is the update at which the run ends. If that is early, the learning rate fades from FadeFrom on.
	End, FadeFrom int
	// NextLook is when held-out rows are next looked at. Once Finishing, they train too.
	NextLook  int
	Finishing bool
	// FixedRates keeps a run of format 1 to the steps that it began with.
	FixedRates       bool
	Failures, InARow int
	Best             candidate
	Warnings         []string
	Warned           map[string]bool

	history []Record
}

// startFrom sets up the first update of a stage.
func (t *trainer) startFrom(values []float64) {
	s, zeros := &t.state, make([]float64, len(values))
	now := position{values: values, momentum: zeros, squares: zeros, average: values}
	*s = state{
		Stage: s.Stage, Earlier: s.Earlier, Warnings: s.Warnings, Warned: s.Warned, history: s.history,
		Now: now.clone(), Before: now.clone(), Caution: 1, Boldness: 1, End: t.rules.updates, Best: candidate{Update: -1},
	}
}

// outcome returns the parameters that the run would end with now, and the update that led to them.
func (s *state) outcome() (values []float64, update int) {
	values, update = s.Now.values, s.Now.Update
	if s.Best.Update >= 0 {
		values, update = s.Best.values, s.Best.Update
	}
	if update == 0 {
		return values, s.Earlier.Chosen
	}
	return values, s.Earlier.Updates + update
}

func (t *trainer) warned(w warning.Training) bool { return t.state.Warned[w.Topic()] }

// warn reports something once for each topic.
func (t *trainer) warn(w warning.Training) {
	if t.warned(w) {
		return
	}
	message := w.String()
	t.state.Warned[w.Topic()], t.state.Warnings = true, append(t.state.Warnings, message)
	if t.Warn != nil {
		t.Warn(message)
	}
}

// trial is an update worked out but not yet made. The state changes only in
// accept, follow and recoverFrom, so a run can be interrupted anywhere else.
type trial struct {
	gradient []float64 // nil after the last update
	record   Record
	best     candidate
	looked   bool
	verdict  verdict
}

// loop makes updates until there is a reason to stop. A last pass without a
// step checks the final parameters as each update checks those before it.
func (t *trainer) loop(ctx context.Context) (Status, error) {
	for {
		trial, err := t.try(ctx)
		if failure, ok := errors.AsType[*badUpdate](err); ok {
			if err = t.recoverFrom(failure); err == nil {
				continue
			}
			if t.state.Best.Update > 0 || t.state.Earlier.Updates > 0 && t.state.Best.Update == 0 {
				t.warn(warning.Stalled{Cause: failure.cause})
				return Stalled, nil
			}
		}
		if err != nil {
			return "", err
		}
		if t.follow(trial) {
			continue
		}
		if trial.gradient == nil && t.state.End < t.rules.updates {
			return Stopped, nil
		}
		if trial.gradient == nil {
			return Completed, nil
		}
		t.accept(trial)
		if t.Progress != nil {
			p := Progress{Record: trial.record, Updates: t.mostUpdates()}
			if !t.NoProgressModel {
				p.Model = t.modelWith(t.state.Now.values)
			}
			t.Progress(p)
		}
		if time.Since(t.savedAt) >= t.CheckpointEvery {
			err = t.saveCheckpoint()
		}
		if err := t.ranks.Agree(err); err != nil {
			return "", err
		}
	}
}

func (t *trainer) try(ctx context.Context) (u *trial, err error) {
	now := &t.state.Now
	u = &trial{record: Record{Update: t.state.Earlier.Updates + now.Update + 1, HeldOut: math.NaN()}, best: t.state.Best}
	if !basic.Finite(t.norm(now.values)) {
		return nil, &badUpdate{cause: errors.New("the parameters overflowed: lower the learning rate")}
	}
	key := t.key.With(updateLabel).With(uint64(now.Update)).With(uint64(t.state.Failures))
	if err := t.objective.try(ctx, now.values, key, &u.record); err != nil {
		return nil, err
	}
	if t.lookIsDue() {
		if err := t.look(ctx, u); err != nil {
			return nil, err
		}
	}
	if now.Update == t.state.End || u.verdict == goBack || u.verdict == finishFromBest {
		return u, nil
	}
	if u.gradient, err = t.objective.gradient(ctx, &u.record); err != nil {
		return nil, err
	}
	if u.record.GradientNorm = t.norm(u.gradient); !basic.Finite(u.record.GradientNorm) {
		return nil, &badUpdate{cause: errors.New("the gradient is not finite: the model's derivatives must be defined wherever paths can go")}
	}
	return u, nil
}

// norm returns the Euclidean norm, which is finite only if all the values are.
func (t *trainer) norm(values []float64) float64 {
	squares := parallel.SumRanges(t.setup.Workers, len(values), func(from, to int) float64 { return floats.Dot(values[from:to], values[from:to]) })
	if squares > 1e-200 && basic.Finite(squares) {
		return math.Sqrt(squares)
	}
	if !engine.Finite(values) {
		return math.NaN()
	}
	return min(floats.Norm(values, 2), math.MaxFloat64) // slower, but its squares stay in range
}

// accept makes the update.
func (t *trainer) accept(u *trial) {
	s := &t.state
	t.objective.accept()
	s.Before, s.Now = s.Now, s.Before
	t.descend(&s.Before, &s.Now, u.gradient, u.record.GradientNorm)
	if s.InARow == 0 {
		s.Caution = min(1, s.Caution*1.02)
	}
	s.InARow = 0
	t.record(u.record)
}

// record adds to the history. A look that changed course left a record, which the next update completes.
func (t *trainer) record(r Record) {
	const mostRecords = 2000
	history := &t.state.history
	if last := len(*history) - 1; last >= 0 && (*history)[last].Update == r.Update {
		r.HeldOut, *history = (*history)[last].HeldOut, (*history)[:last]
	}
	if (t.state.Earlier.Updates+t.rules.updates-r.Update)%parallel.Chunks(t.rules.updates, mostRecords-min(t.plan.chain, mostRecords/2)) == 0 || !math.IsNaN(r.HeldOut) {
		*history = append(*history, r)
	}
}

// recoverFrom takes the last update back and halves the learning rate, or gives up.
func (t *trainer) recoverFrom(failure *badUpdate) error {
	const mostInARow = 3
	s := &t.state
	if s.Now.Update == 0 && s.Failures == 0 {
		return failure.cause
	}
	if s.InARow >= mostInARow || s.Failures >= 10+t.rules.updates/200 {
		return fmt.Errorf("training failed after update %d, even with smaller steps: %w", s.Now.Update, failure.cause)
	}
	t.warn(warning.BadUpdate{Update: s.Now.Update, Cause: failure.cause})
	s.Now, s.Caution, s.Failures, s.InARow = s.Before.clone(), s.Caution/2, s.Failures+1, s.InARow+1
	clear(s.Now.momentum)
	s.history = slices.DeleteFunc(s.history, func(r Record) bool { return r.Update > s.Earlier.Updates+s.Now.Update })
	return nil
}

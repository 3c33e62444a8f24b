package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/parallel"
)

// The shares of paths that may fail, or carry an exploding ν, before an update counts as bad.
const (
	mostFailed = 0.02
	mostWild   = 0.1
)

// Heavy tails of ν are normal, up to this share of wild paths and this RMS over what noise explains.
const (
	fewWild       = 0.01
	suspectExcess = 10
)

// alphaMargin raises the pilot's α, because the model moves on between pilots.
const alphaMargin = 1.5

// trial is an update worked out but not yet made. The state changes only in
// accept, follow and recoverFrom, so a run can be interrupted anywhere else.
type trial struct {
	gradient []float64 // nil after the last update
	record   Record
	alphaAt  int
	best     candidate
	looked   bool
	verdict  verdict
}

// badUpdate says that the present parameters give no usable gradient.
type badUpdate struct {
	cause error
}

func (b *badUpdate) Error() string { return b.cause.Error() }

// agree is Ranks.Agree for work that every rank does alike. A failed path makes the update a bad one.
func (t *trainer) agree(err error) error {
	if err = t.ranks.Agree(err); err == nil {
		return nil
	}
	if _, ok := errors.AsType[*engine.PathError](err); ok {
		return &badUpdate{cause: err}
	}
	return err
}

func (t *trainer) try(ctx context.Context) (*trial, error) {
	now := &t.state.Now
	u := &trial{record: Record{Update: now.Update + 1, HeldOut: math.NaN()}, best: t.state.Best}
	if !engine.Finite(now.values) {
		return nil, &badUpdate{cause: errors.New("the parameters overflowed: lower the learning rate")}
	}
	key := t.key.With(updateLabel).With(uint64(now.Update)).With(uint64(t.state.Failures))
	t.forward.Key, t.replay.Key, t.forward.From, t.replay.From = key, key, t.state.carried, t.state.carried
	err := t.chooseAlpha(ctx, u)
	for _, run := range []*engine.Run{t.forward, t.replay} {
		if err == nil {
			err = run.Set(now.values, u.record.Alpha)
		}
	}
	if err := t.agree(err); err != nil {
		return nil, err
	}
	if err := t.simulate(ctx); err != nil {
		return nil, err
	}
	if t.validator != nil && t.validator.due() {
		if err := t.validator.judge(ctx, u); err != nil {
			return nil, err
		}
	}
	if now.Update == t.state.End || u.verdict == goBack || u.verdict == finishFromBest {
		return u, nil
	}
	return u, t.differentiate(ctx, u, t.minibatch(key.With(batchLabel).Rand()))
}

// chooseAlpha runs the pilot at the start, after a failure, and at intervals that grow as the model settles.
func (t *trainer) chooseAlpha(ctx context.Context, u *trial) (err error) {
	s := &t.state
	if u.record.Alpha, u.alphaAt = t.Alpha, s.AlphaAt; t.pilot == nil {
		return nil
	}
	u.record.Alpha = s.Alpha
	if s.Alpha == 0 || s.InARow > 0 || s.Now.Update-s.AlphaAt >= min(max(4, s.Now.Update/2), 32) {
		t.pilot.Run.Key, t.pilot.Run.From = t.key.With(pilotLabel).With(uint64(s.Now.Update)), s.carried
		u.record.Alpha, err = t.pilot.Choose(ctx, s.Now.values, s.Alpha/alphaMargin)
		u.record.Alpha = min(u.record.Alpha*alphaMargin, engine.LargestRate/t.setup.Grid.Dt)
		u.alphaAt = s.Now.Update
	}
	return err
}

// simulate is the first pass: it fills t.ends and t.cloud.
func (t *trainer) simulate(ctx context.Context) error {
	if err := t.forward.Simulate(ctx, t.ends); err != nil {
		return err
	}
	t.cloud.build(t.ends, &t.data)
	failed := t.Paths - len(t.cloud.paths)
	tooMany := float64(failed) > mostFailed*float64(t.Paths)
	if failed == 0 || !tooMany && t.state.Warned["failed paths"] {
		return nil
	}
	first := 0
	for !t.ends.Failed(first) {
		first++
	}
	err := t.agree(t.forward.Tile(0).Diagnose(ctx, first, true))
	if failure, ok := errors.AsType[*badUpdate](err); ok && !tooMany {
		t.warn("failed paths", "in update %d, %d of %d paths failed and were left out, as any later ones will be; %v", t.state.Now.Update+1, failed, t.Paths, failure)
		return nil
	}
	return err
}

// differentiate is the second pass: it sets the trial's gradient of the loss.
func (t *trainer) differentiate(ctx context.Context, u *trial, rows []float64) error {
	weights, distance, err := t.weigh(t.ranks, rows)
	if err != nil {
		return err
	}
	replayed, err := t.replay.Replay(ctx, weights, t.ends)
	if err != nil {
		return err
	}
	if float64(replayed.Wild) > mostWild*float64(replayed.Paths) {
		s := t.replay.Setup
		s.Ranks = parallel.Ranks{}
		advice := s.AlphaAdvice(ctx, t.state.Now.values, u.record.Alpha)
		return &badUpdate{fmt.Errorf("the covector ν exploded on %d of %d paths, because %s", replayed.Wild, replayed.Paths, advice)}
	}
	if !engine.Finite(replayed.Sum) {
		return &badUpdate{cause: errors.New("the gradient is not finite: the model's derivatives must be defined wherever paths can go")}
	}
	if t.pilot == nil && replayed.Excess > suspectExcess && !t.state.Warned["alpha"] {
		t.warn("alpha", "in update %d, ν was %.0f times what noise explains, which makes gradients noisy: alpha %.3g is too small, so raise it or use alpha auto",
			u.record.Update, replayed.Excess, t.Alpha)
	}
	if float64(replayed.Wild) > fewWild*float64(replayed.Paths) {
		t.warn("wild paths", "in update %d, ν exploded on %d of %d paths; they were left out, as any later ones will be", u.record.Update, replayed.Wild, replayed.Paths)
	}
	u.gradient = replayed.Sum
	floats.Scale(-1/float64(t.Paths), u.gradient)
	u.record.Distance, u.record.GradientNorm, u.record.NuRMS = distance, floats.Norm(u.gradient, 2), replayed.NuRMS
	return nil
}

// accept makes the update.
func (t *trainer) accept(u *trial) {
	s := &t.state
	s.Alpha, s.AlphaAt = u.record.Alpha, u.alphaAt
	if t.Stationary {
		t.carry()
	}
	s.Before = s.Now.clone()
	t.descend(&s.Now, u.gradient)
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
	if (t.Updates-r.Update)%parallel.Chunks(t.Updates, mostRecords) == 0 || !math.IsNaN(r.HeldOut) {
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
	if s.InARow >= mostInARow || s.Failures >= 10+t.Updates/200 {
		return fmt.Errorf("training failed after update %d, even with smaller steps: %w", s.Now.Update, failure.cause)
	}
	t.warn("bad update", "update %d went wrong and was taken back, with a smaller learning rate for a while; %v", s.Now.Update, failure.cause)
	s.Now, s.Caution, s.Failures, s.InARow = s.Before.clone(), s.Caution/2, s.Failures+1, s.InARow+1
	clear(s.Now.momentum)
	s.history = slices.DeleteFunc(s.history, func(r Record) bool { return r.Update > s.Now.Update })
	return nil
}

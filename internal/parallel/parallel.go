// Package parallel spreads numbered jobs over goroutines and ranks, with results that do not depend on how many there are.
package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns the requested number of workers, or one for each core.
func Workers(requested int) int {
	if requested > 0 {
		return requested
	}
	return runtime.GOMAXPROCS(0)
}

// Each runs jobs 0 to n−1. It returns the error of the lowest job that fails.
func Each(ctx context.Context, workers, n int, job func(worker, i int) error) error {
	var (
		next     atomic.Int64
		mutex    sync.Mutex
		failure  error
		failedAt = n
	)
	spread(min(workers, n), func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			err := ctx.Err()
			if err == nil {
				err = guarded(func() error { return job(worker, i) })
			}
			if err != nil {
				next.Store(int64(n))
				mutex.Lock()
				if i < failedAt {
					failure, failedAt = err, i
				}
				mutex.Unlock()
			}
		}
	})
	return unguarded(failure)
}

// panicked carries a job's panic to the calling goroutine, which can recover from it. Jobs run users' callbacks.
type panicked struct{ value any }

func (p panicked) Error() string { return fmt.Sprint("panic: ", p.value) }

func guarded(work func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = panicked{value}
		}
	}()
	return work()
}

func unguarded(err error) error {
	if p, ok := errors.AsType[panicked](err); ok {
		panic(p.value)
	}
	return err
}

// Ordered runs jobs 0 to n−1 and merges their results one at a time, in order,
// up to the first error. A few results for each worker exist at once; they start
// as zero values and are then reused as merge leaves them.
func Ordered[R any](ctx context.Context, workers, n int, job func(worker, i int, result *R) error, merge func(i int, result *R) error) error {
	type slot struct {
		result R
		err    error
		ready  bool
	}
	var (
		ring         = make([]slot, 3*max(1, min(workers, n)))
		mutex        sync.Mutex
		progress     = sync.NewCond(&mutex)
		next, merged int
		merging      bool
		failure      error
	)
	// mergeReady is called with the mutex held, and releases it during each merge.
	mergeReady := func() {
		merging = true
		for s := &ring[merged%len(ring)]; s.ready && failure == nil; s = &ring[merged%len(ring)] {
			mutex.Unlock()
			if s.err == nil {
				s.err = guarded(func() error { return merge(merged, &s.result) })
			}
			mutex.Lock()
			failure, s.ready = s.err, false
			merged++
			progress.Broadcast()
		}
		merging = false
	}
	spread(min(workers, n), func(worker int) {
		mutex.Lock()
		defer mutex.Unlock()
		for failure == nil && next < n {
			if next-merged == len(ring) {
				progress.Wait()
				continue
			}
			i, s := next, &ring[next%len(ring)]
			next++
			mutex.Unlock()
			if s.err = ctx.Err(); s.err == nil {
				s.err = guarded(func() error { return job(worker, i, &s.result) })
			}
			mutex.Lock()
			if s.ready = true; !merging {
				mergeReady()
			}
		}
	})
	return unguarded(failure)
}

// Chunks returns how many chunks of the given size cover n items.
func Chunks(n, size int) int { return (n + size - 1) / size }

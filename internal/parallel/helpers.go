package parallel

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long a goroutine polls before it sleeps or ends. An update has several short parallel
// parts in a row, and waking a thread for each, which takes up to 0.1 ms in a virtual machine, would idle a core.
const patience = 200 * time.Microsecond

// team is the goroutines of one call of spread.
type team struct {
	work    func(worker int)
	left    atomic.Int64
	running sync.WaitGroup
}

// duty is a helper's place in a team.
type duty struct {
	*team
	worker int
}

// helper is a goroutine that has done its duty and polls for another.
type helper struct{ next atomic.Pointer[duty] }

var lingering struct {
	sync.Mutex
	helpers []*helper
}

// spread runs work on so many goroutines, of which the caller's is number 0, and waits for them.
func spread(workers int, work func(worker int)) {
	if workers <= 1 {
		work(0)
		return
	}
	t := &team{work: work}
	t.left.Store(int64(workers - 1))
	t.running.Add(workers - 1)
	for worker := 1; worker < workers; worker++ {
		assign(&duty{t, worker})
	}
	work(0)
	if workers <= runtime.GOMAXPROCS(0) {
		poll(func() bool { return t.left.Load() == 0 })
	}
	t.running.Wait()
}

func assign(d *duty) {
	lingering.Lock()
	defer lingering.Unlock()
	if last := len(lingering.helpers) - 1; last >= 0 {
		lingering.helpers[last].next.Store(d)
		lingering.helpers = lingering.helpers[:last]
	} else {
		go new(helper).serve(d)
	}
}

func (h *helper) serve(d *duty) {
	for ; d != nil; d = h.next.Swap(nil) {
		if h.do(d) {
			poll(func() bool { return h.next.Load() != nil })
			lingering.Lock()
			lingering.helpers = slices.DeleteFunc(lingering.helpers, func(other *helper) bool { return other == h })
			lingering.Unlock()
		}
	}
}

// do reports whether h stays for another duty, as it does if it has a core to itself. It offers itself before the team learns that it is done.
func (h *helper) do(d *duty) (stays bool) {
	defer func() { // even if a user's callback ends the goroutine
		d.running.Done()
		d.left.Add(-1)
	}()
	d.work(d.worker)
	cores := runtime.GOMAXPROCS(0)
	lingering.Lock()
	defer lingering.Unlock()
	if stays = len(lingering.helpers) < cores-1; stays {
		lingering.helpers = append(lingering.helpers, h)
	}
	return stays
}

func poll(done func() bool) {
	for began := time.Now(); !done() && time.Since(began) < patience; {
		continue
	}
}

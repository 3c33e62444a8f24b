package plan

import (
	"math"
	"slices"
)

// schedule gives each task a level and returns the tasks of each level.
// Reductions and products run as early as they can. Elementwise work runs as
// late as it can, inside the loop of its first consumer, so it is seldom stored.
func (l *taskList) schedule() [][]*task {
	tasks, last := l.tasks, 0
	for _, t := range tasks {
		t.eachProducer(func(p *task, gap int) { t.level = max(t.level, p.level+gap) })
		last = max(last, t.level)
	}
	latest := map[*task]int{}
	for _, t := range slices.Backward(tasks) {
		switch t.role {
		case set:
			t.level = last
		case compute:
			t.level = latest[t]
		}
		t.eachProducer(func(p *task, gap int) {
			if _, ok := latest[p]; !ok {
				latest[p] = math.MaxInt
			}
			latest[p] = min(latest[p], t.level-gap)
		})
	}
	tasks = delayOverwrites(l.recompute(tasks, last), last)

	levels := make([][]*task, last+2)
	for _, t := range tasks {
		t.eachProducer(func(p *task, _ int) {
			p.stored = p.stored || p.level != t.level
		})
		levels[t.level] = append(levels[t.level], t)
	}
	return levels
}

// eachProducer visits the tasks that t reads, with the levels that must part them.
func (t *task) eachProducer(visit func(producer *task, gap int)) {
	for _, op := range t.operands {
		switch {
		case op.producer == nil:
		case t.waits(op):
			visit(op.producer, 1)
		default:
			visit(op.producer, 0)
		}
	}
}

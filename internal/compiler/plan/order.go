package plan

import "slices"

// unit is the tasks of one stage: a product, or a fused loop.
type unit struct {
	tasks []*task
	// reads lists the stored tasks of other units that it needs.
	reads []*task
}

// unitsOf groups each level's tasks, products first.
func unitsOf(levels [][]*task) (units []*unit) {
	for _, tasks := range levels {
		var loops []*unit
		for _, t := range tasks {
			same := slices.IndexFunc(loops, func(u *unit) bool { return u.tasks[0].count == t.count })
			switch {
			case !t.inLoop():
				units = append(units, &unit{tasks: []*task{t}})
			case same < 0:
				loops = append(loops, &unit{tasks: []*task{t}})
			default:
				loops[same].tasks = append(loops[same].tasks, t)
			}
		}
		units = append(units, loops...)
	}
	for _, u := range units {
		seen := map[*task]bool{}
		for _, t := range u.tasks {
			t.eachProducer(func(p *task, _ int) {
				if p.level != t.level && !seen[p] {
					seen[p], u.reads = true, append(u.reads, p)
					p.readers++
				}
			})
		}
	}
	return units
}

// reorder moves a unit forward if more of what it reads is still in the first cache. Level by level,
// the branches of a network would take turns and evict each other. Loops from the last level on overwrite State, and stay last.
func reorder(units []*unit, last int) (ordered []*unit) {
	const lookAhead, cached = 32, 32 << 10 / RowBytes
	touched, clock := map[*task]int{}, 0 // in rows
	warmth := func(u *unit) float64 {
		warm, all := 0, 1
		for _, p := range u.reads {
			when, done := touched[p]
			if !done {
				return -1
			}
			if all += p.rows(); clock-when < cached {
				warm += p.rows()
			}
		}
		return float64(warm) / float64(all)
	}
	for len(units) > 0 {
		best := 0
		for i, u := range units[:min(len(units), lookAhead)] {
			if t := u.tasks[0]; t.level >= last && t.inLoop() {
				break
			}
			if warmth(u) > warmth(units[best]) {
				best = i
			}
		}
		u, before := units[best], clock
		for _, t := range slices.Concat(u.reads, u.tasks) {
			if when, done := touched[t]; t.stored {
				if !done || before-when >= cached {
					clock += t.rows()
				}
				touched[t] = clock
			}
		}
		copy(units[1:], units[:best])
		ordered, units = append(ordered, u), units[1:]
	}
	return ordered
}

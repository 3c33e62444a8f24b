package plan

import (
	"slices"

	"github.com/dksde/dksde/internal/compiler/ir"
)

// bodyWriter fuses the tasks of one level and count into a loop body.
type bodyWriter struct {
	*planner
	body    []Instruction
	results map[*task]int
	loads   map[loadKey]int
	origins map[int]*ir.Node // of the loads
	sums    map[*ir.Node]int // what has been added to a target but not yet stored
}

type loadKey struct {
	node     *ir.Node
	producer *task
	index    *int32
}

func (p *planner) loop(tasks []*task) *Loop {
	w := &bodyWriter{planner: p, results: map[*task]int{}, loads: map[loadKey]int{}, origins: map[int]*ir.Node{}, sums: map[*ir.Node]int{}}
	overwritten, next, continued := map[*ir.Node]bool{}, map[*ir.Node]*task{}, map[*task]bool{}
	for _, t := range slices.Backward(tasks) {
		switch t.role {
		case set:
			overwritten[t.node] = true
		case add:
			continued[t], next[t.node] = next[t.node] != nil && slices.Equal(next[t.node].index, t.index), t
		}
	}
	var sets []func() // last, once the old values have been read
	for _, t := range tasks {
		var args []int
		for _, op := range t.operands {
			args = append(args, w.operand(op))
		}
		switch t.role {
		case compute:
			w.compute(t, args)
		case reduce:
			w.accumulate(t, t.row, args, false)
		case add:
			w.accumulate(t, w.stateRow(t.node), args, continued[t])
		case set:
			if in := &w.body[args[0]]; in.Kind == Load && overwritten[w.origins[args[0]]] {
				in.Volatile = true
			}
			sets = append(sets, func() { w.set(t, args) })
		}
	}
	for _, set := range sets {
		set()
	}
	return &Loop{Count: tasks[0].count, Body: w.body}
}

func (w *bodyWriter) set(t *task, args []int) {
	index := t.index
	if t.lag != nil {
		w.emit(Instruction{Kind: Store, Args: args, Access: rowAccess(t.row, t.lag.slots, trashRow)})
		index, args = t.lag.to, []int{w.emit(Instruction{Kind: Load, Access: rowAccess(t.row, t.lag.from, zeroRow), Volatile: true})}
	}
	w.emit(Instruction{Kind: Store, Args: args, Access: rowAccess(w.stateRow(t.node), index, trashRow)})
}

func (w *bodyWriter) emit(in Instruction) int {
	w.body = append(w.body, in)
	return len(w.body) - 1
}

func (w *bodyWriter) compute(t *task, args []int) {
	result := args[0]
	if t.kind != Load {
		result = w.emit(Instruction{Kind: t.kind, Op: t.op, Args: args})
	}
	w.results[t] = result
	if t.stored {
		w.emit(Instruction{Kind: Store, Args: []int{result}, Access: Access{First: t.row, Step: 1}})
	}
}

// accumulate adds one value, or the product of two, to t's array at row first. The store is left to a later task that continues the sum.
func (w *bodyWriter) accumulate(t *task, first int, args []int, continued bool) {
	access, subtract := rowAccess(first, t.index, trashRow), t.subtract
	old, ok := w.sums[t.node]
	if !ok {
		old = w.emit(Instruction{Kind: Load, Access: access, Volatile: true})
	}
	sum := Instruction{Kind: Apply, Op: ir.Add, Args: []int{old, args[0]}}
	switch {
	case len(args) == 2 && subtract:
		sum = Instruction{Kind: SubMul, Args: append(args, old)}
	case len(args) == 2:
		sum = Instruction{Kind: MulAdd, Args: append(args, old)}
	case subtract:
		sum.Op = ir.Sub
	}
	if w.sums[t.node] = w.emit(sum); !continued {
		w.emit(Instruction{Kind: Store, Args: []int{w.sums[t.node]}, Access: access})
		delete(w.sums, t.node)
	}
}

func (w *bodyWriter) operand(op operand) int {
	if result, ok := w.results[op.producer]; ok {
		return result
	}
	key := op.key()
	if _, ok := w.loads[key]; !ok {
		w.loads[key] = w.emit(w.load(op))
		w.origins[w.loads[key]] = op.node
	}
	return w.loads[key]
}

func (w *bodyWriter) load(op operand) Instruction {
	if v, ok := op.node.Splat(); ok {
		return Instruction{Kind: Constant, Value: v}
	}
	if !op.node.Varying {
		return Instruction{Kind: Broadcast, Access: Access{First: w.sharedOffset(op.node), Step: min(op.node.Size-1, 1)}}
	}
	return Instruction{Kind: Load, Access: rowAccess(w.firstRow(op), op.index, zeroRow), Volatile: op.producer != nil && op.producer.replaced}
}

// rowAccess addresses the array at row first through index, with row none for ir.None.
func rowAccess(first int, index []int32, none int) Access {
	if index == nil {
		return Access{First: first, Step: 1}
	}
	table := ir.Indices(len(index), func(i int) int {
		if index[i] == ir.None {
			return none
		}
		return first + int(index[i])
	})
	for step := range 2 {
		if slices.Equal(table, ir.Indices(len(table), func(i int) int { return int(table[0]) + i*step })) {
			return Access{First: int(table[0]), Step: step}
		}
	}
	return Access{Table: table}
}

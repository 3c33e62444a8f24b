package plan

import (
	"slices"

	"github.com/dksde/dksde/internal/compiler/ir"
)

type role uint8

const (
	compute role = iota // one elementwise instruction, or a copy
	reduce              // a Scatter into a temporary
	dense               // a product with shared weights
	set                 // Target = operand
	add                 // Target ±= operand, through an index if there is one
	outer               // Target's cells ±= a product
)

// task is one node's or one assignment's work.
type task struct {
	role     role
	node     *ir.Node // what is computed; for set, add and outer the target
	count    int      // of loop iterations
	kind     Kind     // Load for a copy
	op       ir.Op    // of Apply
	operands []operand
	index    []int32 // reduce, set and add: where each iteration goes
	product  ir.Product
	cells    Cells // of outer
	lag      *lag  // of a set, or nil
	subtract bool

	level    int // tasks of one level and count share a loop
	readers  int // the units that have yet to read the result
	stored   bool
	replaced bool // whether its last reader stores a result in its rows
	row      int
}

// operand is an array read in order or through an index.
type operand struct {
	node     *ir.Node
	index    []int32
	producer *task // nil for State and shared values
}

// waits reports whether t can read op only after its producer's loop has ended.
func (t *task) waits(op operand) bool {
	return op.producer.role != compute || op.index != nil || !t.inLoop()
}

// rows returns how many a stored task needs.
func (t *task) rows() int {
	if t.lag != nil {
		return t.lag.rows
	}
	return t.node.Size
}

func (t *task) inLoop() bool { return t.role != dense && t.role != outer }

// taskList collects the tasks of one phase, producers first.
type taskList struct {
	*planner
	tasks    []*task
	producer map[*ir.Node]*task
	split    map[*ir.Node]bool
	readers  map[*ir.Node]int // nodes and assignments
}

func (l *taskList) push(t *task) *task {
	l.tasks = append(l.tasks, t)
	return t
}

// read returns n as a loop reads it: a Gather costs nothing but its addressing.
func (l *taskList) read(n *ir.Node) operand {
	if n.Op == ir.Gather && (n.Varying || n.Args[0].Size == 1 && !slices.Contains(n.Index, ir.None)) {
		op := l.whole(n.Args[0])
		op.index = n.Index
		return op
	}
	return l.whole(n)
}

// whole returns n as an array of its own.
func (l *taskList) whole(n *ir.Node) operand {
	if !n.Varying || n.Op == ir.Input {
		return operand{node: n}
	}
	if n.Op == ir.MatMul && n.Args[0].Varying && n.Args[1].Varying {
		return l.whole(l.spec.Builder.ExpandMatMul(n))
	}
	if l.producer[n] == nil {
		l.producer[n] = l.push(l.produce(n))
	}
	return operand{node: n, producer: l.producer[n]}
}

func (l *taskList) reads(nodes ...*ir.Node) (operands []operand) {
	for _, n := range nodes {
		operands = append(operands, l.read(n))
	}
	return operands
}

func isProduct(n *ir.Node) bool { return n.Op == ir.Mul && n.Varying }

// factors returns the two factors of a product, which then fuses with the
// addition that follows, or else n alone.
func (l *taskList) factors(n *ir.Node) []operand {
	if isProduct(n) {
		return l.reads(n.Args...)
	}
	return l.reads(n)
}

func (l *taskList) produce(n *ir.Node) *task {
	t := &task{node: n, count: n.Size, kind: Apply, op: n.Op}
	first, last := n.Args[0], n.Args[len(n.Args)-1]
	switch {
	case n.Op == ir.Gather:
		t.kind, t.operands = Load, l.reads(n)
	case n.Op == ir.Hold:
		t.kind, t.operands = Load, l.reads(first)
	case n.Op == ir.Scatter:
		if terms := shortSums(n); terms != nil {
			return l.chain(n, terms)
		}
		t.role, t.count, t.index, t.operands = reduce, first.Size, n.Index, l.factors(first)
	case n.Op == ir.MatMul:
		t.role, t.product = dense, n.Product
		t.operands = []operand{l.whole(first), l.whole(last)}
		if first.Varying {
			slices.Reverse(t.operands) // the weights come first
		}
	case n.Op == ir.Add && isProduct(first):
		t.kind, t.operands = MulAdd, l.reads(first.Args[0], first.Args[1], last)
	case n.Op == ir.Add && isProduct(last):
		t.kind, t.operands = MulAdd, l.reads(last.Args[0], last.Args[1], first)
	case n.Op == ir.Sub && isProduct(last):
		t.kind, t.operands = SubMul, l.reads(last.Args[0], last.Args[1], first)
	case n.Op == ir.Sub && isProduct(first):
		t.kind, t.operands = MulSub, l.reads(first.Args[0], first.Args[1], last)
	default:
		t.operands = l.reads(n.Args...)
	}
	return t
}

// shortSums returns, if n adds equally many and few terms into each of several elements, where it finds the first, the second and so on.
func shortSums(n *ir.Node) [][]int32 {
	const most = 8
	count := len(n.Index) / n.Size
	if n.Size == 1 || count > most || count*n.Size != len(n.Index) {
		return nil
	}
	terms, found := make([][]int32, count), make([]int, n.Size)
	for k := range terms {
		terms[k] = make([]int32, n.Size)
	}
	for from, to := range n.Index {
		if to == ir.None || found[to] == count {
			return nil
		}
		terms[found[to]][to] = int32(from)
		found[to]++
	}
	return terms
}

// chain computes the Scatter n elementwise, so that its sums stay in registers. It returns the last task.
func (l *taskList) chain(n *ir.Node, terms [][]int32) (sum *task) {
	factors, first, next := n.Args, task{kind: Load}, task{kind: Apply, op: ir.Add}
	if isProduct(n.Args[0]) {
		factors, first, next = n.Args[0].Args, task{kind: Apply, op: ir.Mul}, task{kind: MulAdd}
	}
	for _, index := range terms {
		t := &task{node: n, count: n.Size, kind: first.kind, op: first.op}
		for _, factor := range factors {
			t.operands = append(t.operands, l.read(l.spec.Builder.Gather(factor, index)))
		}
		if sum != nil {
			t.kind, t.op, t.operands = next.kind, next.op, append(t.operands, operand{node: n, producer: l.push(sum)})
		}
		sum = t
	}
	return sum
}

// accumulate adds the terms of value to target one by one, so that sums and
// products go straight into it. An elementwise sum that is needed anyway is added whole.
func (l *taskList) accumulate(target, value *ir.Node, subtract bool) {
	t := &task{role: add, node: target, count: value.Size, subtract: subtract}
	unseen := value.Varying && !l.split[value] && (l.readers[value] <= 1 || l.hasProducts(value))
	l.split[value] = true
	switch {
	case value.Is(0):
		return
	case value.Op == ir.Neg:
		l.accumulate(target, value.Args[0], !subtract)
		return
	case unseen && (value.Op == ir.Add || value.Op == ir.Sub):
		l.accumulate(target, value.Args[0], subtract)
		l.accumulate(target, value.Args[1], subtract != (value.Op == ir.Sub))
		return
	case value.Op == ir.Scatter && value.Varying:
		t.count, t.index, t.operands = value.Args[0].Size, value.Index, l.factors(value.Args[0])
	case value.Op == ir.MatMul && value.Args[0].Varying && value.Args[1].Varying:
		if !slices.Contains(l.spec.Totals, target) {
			l.accumulate(target, l.spec.Builder.ExpandMatMul(value), subtract)
			return
		}
		t.role, t.product = outer, value.Product
		t.operands = []operand{l.whole(value.Args[0]), l.whole(value.Args[1])}
	default:
		t.operands = l.factors(value)
	}
	l.push(t)
}

// hasProducts reports whether a sum has a term that only accumulate can make cheaply: a Scatter, or a product of varying matrices.
func (l *taskList) hasProducts(sum *ir.Node) bool {
	linear := func(n *ir.Node) bool { return n.Op == ir.Add || n.Op == ir.Sub || n.Op == ir.Neg }
	return slices.ContainsFunc(ir.SortedUntil(func(n *ir.Node) bool { return !linear(n) }, sum), func(n *ir.Node) bool {
		return n.Op == ir.Scatter || n.Op == ir.MatMul && n.Args[0].Varying && n.Args[1].Varying
	})
}

func (p *planner) collect(phase Phase) *taskList {
	l := &taskList{planner: p, producer: map[*ir.Node]*task{}, split: map[*ir.Node]bool{}, readers: map[*ir.Node]int{}}
	var values []*ir.Node
	for _, a := range slices.Concat(phase.Set, phase.Add) {
		if a.Target.Size != a.Value.Size {
			panic("plan: an assignment's sizes differ")
		}
		values = append(values, a.Value)
	}
	used := ir.Sorted(values...)
	for _, n := range used {
		values = append(values, n.Args...)
	}
	for _, n := range values {
		l.readers[n]++
	}
	for _, a := range phase.Set {
		l.push(&task{role: set, node: a.Target, count: a.Target.Size, operands: l.reads(a.Value)})
	}
	for _, a := range phase.Add {
		if slices.Contains(used, a.Target) {
			panic("plan: a phase reads what it adds to")
		}
		l.accumulate(a.Target, a.Value, false)
	}
	return l
}

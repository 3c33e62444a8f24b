package plan

import (
	"fmt"
	"slices"

	"github.com/dksde/dksde/internal/compiler/ir"
)

type planner struct {
	spec       Spec
	lanes      int
	plan       *Plan
	memory     arena
	sharedAt   map[*ir.Node]int
	sharedSize int
}

// New schedules spec for rows of the given number of lanes.
// It panics with an *ir.Error if the workspace would be too large.
func New(spec Spec, lanes int) *Plan {
	p := &planner{
		spec:     spec,
		lanes:    lanes,
		plan:     &Plan{Row: map[*ir.Node]int{}, Cells: map[*ir.Node][]Cells{}, Shared: ir.Function{Inputs: spec.Shared}},
		memory:   arena{end: trashRow + 1},
		sharedAt: map[*ir.Node]int{},
	}
	for _, n := range spec.State {
		p.plan.Row[n] = p.allocate(n.Size + n.Size%2) // normals come in pairs
	}
	for _, n := range spec.Movable {
		p.plan.Movable = append(p.plan.Movable, Span{p.stateRow(n), p.stateRow(n) + n.Size})
	}
	if count := len(spec.Movable); count > 0 {
		p.plan.Displacements = p.allocate(1 + 8*count/RowBytes)
	}
	lists := make([]*taskList, len(spec.Phases))
	for i, phase := range spec.Phases {
		lists[i] = p.collect(phase)
		for _, t := range lists[i].tasks {
			if _, ok := p.plan.Row[t.node]; t.role == add && !ok {
				p.plan.Row[t.node] = p.allocate(t.node.Size)
				rows := Cells{First: p.plan.Row[t.node], M: t.node.Size, N: 1, Width: lanes, Columns: 1, Element: Matrix{Down: 1}}
				p.plan.Cells[t.node] = append(p.plan.Cells[t.node], rows)
			}
			if t.role == outer {
				p.place(t)
			}
		}
	}
	for i, phase := range spec.Phases {
		stages := p.stages(lists[i].schedule())
		for _, d := range slices.Backward(phase.Draws) {
			stages = insertDraw(stages, &Noise{Stream: p.stateRow(d.Stream), Out: p.stateRow(d.Target), Pairs: (d.Target.Size + 1) / 2})
		}
		p.plan.Phases = append(p.plan.Phases, stages)
	}
	p.plan.Rows = p.memory.end
	return p.plan
}

func (p *planner) allocate(rows int) int {
	first := p.memory.allocate(rows)
	if p.memory.end > MaxRows {
		panic(&ir.Error{TooLarge: true, Message: fmt.Sprintf("the graph is too large: one path needs more than %d numbers at once", MaxRows)})
	}
	return first
}

func (p *planner) stateRow(n *ir.Node) int {
	row, ok := p.plan.Row[n]
	if !ok {
		panic("plan: a varying input is not listed as State")
	}
	return row
}

// firstRow returns where a varying operand is stored.
func (p *planner) firstRow(op operand) int {
	if op.producer != nil {
		return op.producer.row
	}
	return p.stateRow(op.node)
}

// sharedOffset returns where n lies in the shared scalars.
func (p *planner) sharedOffset(n *ir.Node) int {
	if _, ok := p.sharedAt[n]; !ok {
		p.sharedAt[n] = p.sharedSize
		p.sharedSize += n.Size
		p.plan.Shared.Outputs = append(p.plan.Shared.Outputs, n)
	}
	return p.sharedAt[n]
}

func (p *planner) stages(levels [][]*task) (stages []Stage) {
	for _, u := range reorder(unitsOf(levels), len(levels)-2) {
		for _, read := range u.reads {
			read.readers--
		}
		p.findRows(u)
		switch t := u.tasks[0]; t.role {
		case dense:
			stages = append(stages, p.dense(t))
		case outer:
			stages = append(stages, p.outer(t))
		default:
			for _, t := range u.tasks {
				if t.role == reduce {
					stages = append(stages, clearRows(t.row, t.node.Size))
				}
			}
			stages = append(stages, split(p.loop(u.tasks))...)
		}
		for _, read := range u.reads {
			if read.readers == 0 && !read.replaced {
				p.memory.release(read.row, read.rows())
			}
		}
	}
	return stages
}

// findRows places what u stores. An elementwise result takes the place of an array that its loop has just read for the last time, and in order.
func (p *planner) findRows(u *unit) {
	shuffled := map[*task]bool{}
	for _, t := range u.tasks {
		for _, op := range t.operands {
			shuffled[op.producer] = shuffled[op.producer] || op.index != nil
		}
	}
	var spare []*task
	for _, t := range u.tasks {
		for _, op := range t.operands {
			if read := op.producer; read != nil && read.level != t.level && read.readers == 0 && !shuffled[read] && !read.replaced && !slices.Contains(spare, read) {
				spare = append(spare, read)
			}
		}
		switch last := len(spare) - 1; {
		case !t.stored:
		case t.role == compute && last >= 0 && spare[last].rows() == t.rows():
			t.row, spare[last].replaced, spare = spare[last].row, true, spare[:last]
		default:
			t.row = p.allocate(t.rows())
		}
	}
}

func clearRows(first, rows int) *Loop {
	return &Loop{Count: rows, Body: []Instruction{
		{Kind: Constant},
		{Kind: Store, Args: []int{0}, Access: Access{First: first, Step: 1}},
	}}
}

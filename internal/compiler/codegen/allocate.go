package codegen

import (
	"math"
	"slices"

	"github.com/dksde/dksde/internal/compiler/plan"
)

// Nowhere stands for no register, slot or value.
const Nowhere = -1

// Allocator chooses registers for straight-line code and assembles it. Loads
// are put off until their use, and the value needed furthest ahead is evicted.
type Allocator struct {
	out      Assembler
	compiler *compiler
	loop     *loop
	program  []Instruction

	uses       [][]int // for each value, the positions that still read it
	registerOf []int
	slotOf     []int
	holder     []Value // of each register
	held       int     // how many registers keep their values
	freeSlots  []int
	slots      int

	offsets    [len(tablePointers)]Address // where each of those pointers was loaded from
	nextOffset int
}

func allocate(c *compiler, l *loop, p *pass) *Allocator {
	program := p.program
	a := &Allocator{
		out: c.target.NewAssembler(), compiler: c, loop: l, program: program, held: len(p.held),
		uses:       make([][]int, len(program)),
		registerOf: slices.Repeat([]int{Nowhere}, len(program)),
		slotOf:     slices.Repeat([]int{Nowhere}, len(program)),
		holder:     slices.Repeat([]Value{Nowhere}, c.target.Registers),
	}
	for i, in := range program {
		for _, arg := range in.Args {
			a.uses[arg] = append(a.uses[arg], i)
		}
	}
	for _, v := range p.held {
		a.uses[v] = append(a.uses[v], len(program))
	}
	for _, row := range p.carried {
		a.uses[row.last] = append(a.uses[row.last], len(program))
	}
	for r, v := range p.entering() {
		a.assign(v, r)
	}
	for i := range program {
		a.assemble(Value(i))
	}
	a.carry(p.carried)
	return a
}

// carry moves the last value of each row to the register in which the next iteration expects it.
func (a *Allocator) carry(rows []carried) {
	for _, row := range rows {
		if other := a.holder[a.held]; other != Nowhere && other != row.last {
			a.move(other, a.Vacate([]Value{other, row.last}))
		}
		a.move(row.last, a.held)
		a.held++
	}
}

func (a *Allocator) move(v Value, to int) {
	switch from := a.registerOf[v]; from {
	case to:
	case Nowhere:
		a.Load(to, v)
	default:
		a.out.Move(to, from)
		a.holder[from] = Nowhere
	}
	a.assign(v, to)
}

// assemble writes the machine instructions for the instruction that yields v.
func (a *Allocator) assemble(v Value) {
	in := &a.program[v]
	if in.Op <= OpLoad {
		if in.volatile {
			a.InRegister(v, nil)
		}
		return
	}
	result := a.out.Select(a, v)
	a.retire(in.Args)
	if len(a.uses[v]) > 0 {
		a.assign(v, result)
	}
}

// Width returns that of the body's lanes.
func (a *Allocator) Width() Width { return a.loop.width }

// Instruction returns the one that yields v.
func (a *Allocator) Instruction(v Value) *Instruction { return &a.program[v] }

// Register returns the one that holds v, or Nowhere.
func (a *Allocator) Register(v Value) int { return a.registerOf[v] }

// Uses counts the reads of v that are still to come.
func (a *Allocator) Uses(v Value) int { return len(a.uses[v]) }

// Full reports whether every register holds a value.
func (a *Allocator) Full() bool { return !slices.Contains(a.holder, Nowhere) }

// Reloadable reports whether v can be read from its origin at any time.
func (a *Allocator) Reloadable(v Value) bool {
	in := &a.program[v]
	return in.Op <= OpLoad && !in.volatile
}

// Row returns the memory that a load or a store refers to. It must be used before another row is addressed.
func (a *Allocator) Row(in *Instruction) Address {
	offset, access := in.vector*a.compiler.target.VectorBytes, &in.access
	if in.Op == OpStoreWide {
		offset *= 2
	}
	if access.Table != nil {
		entry := Address{Base: Data, Index: iteration, Scale: 2, Offset: a.loop.tableAt[&access.Table[0]] + 4*in.ahead}
		return Address{Base: Workspace, Index: a.offsetAt(Single, entry), Offset: offset}
	}
	p, address := a.compiler.plan, at([2]Pointer{Workspace, rowPointer}[access.Step], access.At(in.ahead*a.loop.stride)*plan.RowBytes+offset)
	if i := slices.IndexFunc(p.Movable, func(s plan.Span) bool { return s.First <= access.First && access.First < s.End }); i >= 0 {
		address.Index = a.offsetAt(Double, at(Workspace, p.Displacements*plan.RowBytes+8*i))
	}
	return address
}

// offsetAt returns a pointer that holds the integer at an address, until several others have been asked for.
func (a *Allocator) offsetAt(w Width, from Address) Pointer {
	i := slices.Index(a.offsets[:], from)
	if i < 0 {
		i, a.nextOffset = a.nextOffset, (a.nextOffset+1)%len(a.offsets)
		a.offsets[i] = from
		a.out.LoadOffset(w, tablePointers[i], from)
	}
	return tablePointers[i]
}

// Home returns where in memory v can be read.
func (a *Allocator) Home(v Value) Address {
	if slot := a.slotOf[v]; slot != Nowhere {
		return at(Workspace, a.compiler.spillStart+slot*a.compiler.target.VectorBytes)
	}
	return a.origin(v)
}

// origin returns the memory that the load v reads.
func (a *Allocator) origin(v Value) Address {
	in, c := &a.program[v], a.compiler
	switch in.Op {
	case OpConstant:
		return c.constant(constant{in.Bits, a.loop.width})
	case OpBroadcast:
		p := at(Shared, in.access.At(in.ahead)*a.loop.width.Bytes())
		if in.access.Step == 1 {
			p.Index, p.Scale = iteration, 2+uint8(a.loop.width)
		}
		return p
	}
	return a.Row(in)
}

// Vacate returns a register that holds nothing, evicting none of the values to keep.
func (a *Allocator) Vacate(keep []Value) int {
	if r := slices.Index(a.holder, Nowhere); r >= 0 {
		return r
	}
	victim, furthest := Nowhere, math.MinInt
	for r, v := range a.holder {
		if r < a.held || slices.Contains(keep, v) {
			continue
		}
		distance := a.uses[v][0]
		if a.Reloadable(v) {
			distance += len(a.program) // no store is needed
		}
		if distance > furthest {
			victim, furthest = r, distance
		}
	}
	v := a.holder[victim]
	if !a.Reloadable(v) && a.slotOf[v] == Nowhere {
		if len(a.freeSlots) == 0 {
			a.freeSlots, a.slots = append(a.freeSlots, a.slots), a.slots+1
		}
		last := len(a.freeSlots) - 1
		a.slotOf[v], a.freeSlots = a.freeSlots[last], a.freeSlots[:last]
		a.out.Store(victim, a.Home(v))
	}
	a.holder[victim], a.registerOf[v] = Nowhere, Nowhere
	return victim
}

func (a *Allocator) assign(v Value, r int) int {
	a.holder[r], a.registerOf[v] = v, r
	return r
}

// Load reads v from its home into register r.
func (a *Allocator) Load(r int, v Value) {
	a.out.Load(min(a.program[v].Op, OpLoad), a.loop.width, r, a.Home(v))
}

// InRegister returns v's register, and loads it if it has none.
func (a *Allocator) InRegister(v Value, keep []Value) int {
	if a.registerOf[v] == Nowhere {
		r := a.Vacate(keep)
		a.Load(r, v)
		a.assign(v, r)
	}
	return a.registerOf[v]
}

// retire counts one use of each argument and frees what is dead.
func (a *Allocator) retire(args []Value) {
	for _, v := range args {
		if a.uses[v] = a.uses[v][1:]; len(a.uses[v]) > 0 {
			continue
		}
		if r := a.registerOf[v]; r != Nowhere {
			a.holder[r], a.registerOf[v] = Nowhere, Nowhere
		}
		if a.slotOf[v] != Nowhere {
			a.freeSlots = append(a.freeSlots, a.slotOf[v])
		}
	}
}

// DiesAt reports whether v is in a register that the instruction at position may overwrite.
func (a *Allocator) DiesAt(v, position Value) bool {
	return a.registerOf[v] != Nowhere && a.uses[v][len(a.uses[v])-1] == int(position)
}

// Destination returns a register for the result of v, once its arguments are in place.
func (a *Allocator) Destination(v Value) int {
	args := a.program[v].Args
	for _, arg := range args {
		if a.DiesAt(arg, v) {
			return a.registerOf[arg]
		}
	}
	return a.Vacate(args)
}

// Package plan turns IR into a schedule of fused loops and matrix products that
// a back end runs on a tile of paths.
//
// A tile's workspace is an array of rows. A row holds one array element for
// every path of the tile, one path to a lane. Values that all paths share are
// computed beforehand and sit in an array of scalars.
//
// How an element is rounded depends only on the graph behind it, never on the
// schedule. Two plans therefore agree to the bit on what they have in common.
package plan

import (
	"fmt"

	"github.com/dksde/dksde/internal/compiler/ir"
)

// RowBytes is the size of a row: 16 float64 or 32 float32 lanes.
const RowBytes = 128

// MaxRows bounds a workspace at 1 GiB, so that offsets fit 32 bits.
const MaxRows = 1 << 30 / RowBytes

// Rows that every workspace has.
const (
	zeroRow  = 0 // read for ir.None
	trashRow = 1 // written for ir.None
)

// Spec says what to compute.
type Spec struct {
	Builder *ir.Builder // that made the nodes
	// State lists varying inputs, which keep their rows from one run to the next.
	State []*ir.Node
	// Totals lists varying inputs that are only ever added to, and of which only the sum over lanes is read.
	Totals []*ir.Node
	// Movable lists those of State that machine code can find outside the workspace. They must be read and written in order.
	Movable []*ir.Node
	Shared  []*ir.Node
	// Phases can be run in any order.
	Phases []Phase
}

// Phase makes its draws, then all its assignments at once.
type Phase struct {
	Draws []Draw
	Set   []Assignment // Target = Value
	Add   []Assignment // Target += Value
}

// Draw fills Target with standard normals from Stream, a State of random.StateWords elements.
type Draw struct{ Target, Stream *ir.Node }

// Assignment pairs one of State or Totals with a value of its size.
type Assignment struct{ Target, Value *ir.Node }

// Plan is a scheduled Spec.
type Plan struct {
	Phases [][]Stage
	Rows   int // of the workspace
	// Row gives the first row of each State, and of each Total that loops add to, which is among its Cells.
	Row map[*ir.Node]int
	// Cells lists the places of each Total. It is their sum.
	Cells map[*ir.Node][]Cells
	// Movable has the rows of each of the Spec's. From row Displacements on, an int64 for each says by how many bytes it has moved.
	Movable       []Span
	Displacements int
	// Shared computes the arrays that, one after another, make up the shared scalars.
	Shared ir.Function
}

// Span is the rows from First up to End.
type Span struct{ First, End int }

// Stage is a *Loop, *Dense, *Outer or *Noise.
type Stage interface {
	fmt.Stringer
	EachRow(visit func(row int))
}

// Loop runs Body for i from 0 to Count.
type Loop struct {
	Count int
	Body  []Instruction
}

// Noise fills 2·Pairs rows from row Out on, with the generator at row Stream.
type Noise struct{ Stream, Out, Pairs int }

// Kind says what an Instruction does.
type Kind uint8

// The kinds of instruction. a, b and c are the results of the instructions that Args names.
const (
	Constant  Kind = iota // Value
	Broadcast             // the shared scalar at Access
	Load                  // the row at Access
	Store                 // a, to the row at Access
	Apply                 // Op(a) or Op(a, b)
	MulAdd                // a·b + c
	MulSub                // a·b − c
	SubMul                // c − a·b
)

// Instruction is one step of a loop body.
type Instruction struct {
	Kind   Kind
	Op     ir.Op
	Args   []int
	Value  float64
	Access Access
	// Volatile marks a Load whose row the loop may write before its last use: it must happen where it stands.
	Volatile bool
}

// Access gives a row or a shared scalar for each i: Table[i], or else First + i·Step with Step 0 or 1.
type Access struct {
	First, Step int
	Table       []int32
}

// At returns the position for iteration i.
func (a *Access) At(i int) int {
	if a.Table != nil {
		return int(a.Table[i])
	}
	return a.First + i*a.Step
}

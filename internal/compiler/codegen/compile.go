// Package codegen compiles a plan to machine code at run time. It holds all that
// processors have in common: loops, the choice of registers, the blocking of matrix
// products, the math functions and the normal generator. A Target encodes the result.
//
// Every target performs the same operations on each lane, so they give the same
// bits, but for the payload of a NaN and the sign of max(0, −0). Subnormal numbers count as zero.
package codegen

import (
	"encoding/binary"
	"fmt"

	"github.com/dksde/dksde/internal/compiler/plan"
)

// Code is a compiled plan.
type Code struct {
	Target  *Target
	Text    []byte
	Entries []int  // of the phases, in Text
	Spans   []Span // inner ones first
	Symbols []Symbol
	Data    []byte // constants and row tables
	Rows    int    // of the workspace, with room for spilled registers
}

// Span is the text of a stage, or of a loop within one. It runs Count times whenever it is reached.
type Span struct {
	Phase             int
	Stage             plan.Stage
	Start, End, Count int
}

type compiler struct {
	Assembler
	plan       *plan.Plan
	target     *Target
	width      Width
	data       []byte
	constantAt map[constant]int
	spillStart int // in the workspace
	spillSlots int

	phase int
	stage plan.Stage
	spans []Span
}

type constant struct {
	bits  uint64
	width Width
}

// Compile translates p for lanes of width w. It works on any processor.
func Compile(p *plan.Plan, t *Target, w Width) *Code {
	c := &compiler{Assembler: t.NewAssembler(), plan: p, target: t, width: w, constantAt: map[constant]int{}, spillStart: p.Rows * plan.RowBytes}
	var entries []int
	var symbols []Symbol
	for phase, stages := range p.Phases {
		entries = append(entries, len(c.Text()))
		for i, stage := range stages {
			c.phase, c.stage = phase, stage
			start := len(c.Text())
			switch s := stage.(type) {
			case *plan.Loop:
				c.loop(lower(s, t, w), s.Count, 1, c.vectorsPerRow())
			case *plan.Dense:
				c.dense(s)
			case *plan.Outer:
				c.outer(s)
			case *plan.Noise:
				c.noise(s)
			}
			c.endSpan(start, 1)
			symbols = append(symbols, Symbol{fmt.Sprintf("phase%d.%d %v", phase, i, stage), start, len(c.Text())})
		}
		c.Return()
	}
	return &Code{Target: t, Text: c.Text(), Entries: entries, Spans: c.spans, Symbols: symbols, Data: c.data, Rows: p.Rows + c.spillSlots/c.vectorsPerRow() + 1}
}

func (c *compiler) endSpan(start, count int) {
	c.spans = append(c.spans, Span{Phase: c.phase, Stage: c.stage, Start: start, End: len(c.Text()), Count: count})
}

// repeat writes a loop in which counter runs from 0 to count.
func (c *compiler) repeat(counter Pointer, count int, body func()) {
	c.repeatBy(counter, count, 1, body)
}

// repeatBy is repeat in steps that divide count.
func (c *compiler) repeatBy(counter Pointer, count, step int, body func()) {
	if count == 0 {
		return
	}
	c.BeginLoop(counter)
	top := len(c.Text())
	body()
	if count == step {
		return
	}
	if step > 1 {
		c.advance(counter, step-1)
	}
	c.EndLoop(counter, count, top)
	c.endSpan(top, count/step)
}

func (c *compiler) advance(p Pointer, offset int) { c.Point(p, p, offset) }

func (c *compiler) vectorsPerRow() int { return plan.RowBytes / c.target.VectorBytes }

// constant returns a vector in memory with bits in every lane.
func (c *compiler) constant(k constant) Address {
	if _, ok := c.constantAt[k]; !ok {
		c.data = append(c.data, make([]byte, -len(c.data)&(c.target.VectorBytes-1))...)
		c.constantAt[k] = len(c.data)
		lane := binary.LittleEndian.AppendUint64(nil, k.bits)[:k.width.Bytes()]
		for range c.target.VectorBytes / len(lane) {
			c.data = append(c.data, lane...)
		}
	}
	return at(Data, c.constantAt[k])
}

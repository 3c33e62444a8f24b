package codegen

import (
	"slices"
	"unsafe"
)

// Target is what a processor has to supply.
type Target struct {
	// Supported reports whether this machine runs the target's code.
	Supported bool
	// VectorBytes and Registers describe the vector registers, as the Assembler numbers them.
	VectorBytes, Registers int
	// Extras lists the optional operations that the Assembler has.
	Extras       []Op
	NewAssembler func() Assembler
	// Publish, if there is one, makes new text visible to the fetching of instructions.
	Publish func(text []byte)
	// Call runs the text at entry once or more, with the three fixed pointers set and subnormal numbers flushed to zero.
	Call func(entry, data *byte, workspace, shared unsafe.Pointer, times int)
}

func (t *Target) has(op Op) bool { return slices.Contains(t.Extras, op) }

// Pointer names a general-purpose register.
type Pointer uint8

// The pointers. Call sets Workspace, Shared and Data, and each stage uses the others as it likes.
const (
	NoIndex   Pointer = iota
	Workspace         // the tile's rows
	Shared            // the plan's shared scalars
	Data              // constants and row tables
	P0
	P1
	P2
	P3
	P4
	P5
	P6
	P7
	P8
	P9
)

// Address is the memory at Base + Index·2^Scale + Offset. Offset fits 32 bits, and is a multiple of the size of what is moved.
type Address struct {
	Base, Index Pointer
	Scale       uint8
	Offset      int
}

func at(base Pointer, offset int) Address { return Address{Base: base, Offset: offset} }

// Assembler encodes instructions. Vector registers are numbered from 0.
type Assembler interface {
	// Text returns the machine code so far.
	Text() []byte
	// Append adds another Assembler's text, which has no loop.
	Append(text []byte)
	// Length counts instructions, to compare two ways of writing a loop body.
	Length() int

	// Point sets p to base + offset.
	Point(p, base Pointer, offset int)
	// LoadOffset reads an integer of the given width into p.
	LoadOffset(w Width, p Pointer, from Address)
	// Prefetch asks for a line in the second cache. Any address will do.
	Prefetch(from Address)
	// BeginLoop clears counter. The loop's top follows it.
	BeginLoop(counter Pointer)
	// EndLoop adds 1 to counter, and goes back to position top of the text while it is below count.
	EndLoop(counter Pointer, count, top int)
	Return()

	// Load reads a vector for OpLoad and OpConstant, and a scalar into every lane for OpBroadcast.
	Load(op Op, w Width, r int, from Address)
	Store(r int, to Address)
	// Move copies a register that holds no constant or broadcast.
	Move(to, from int)
	// Select writes the instruction that yields v, which is no load, and returns the register of its result.
	Select(a *Allocator, v Value) int

	// Clear sets r to zero.
	Clear(r int)
	// LoadFactor reads a factor for Accumulate.
	LoadFactor(p Product, r int, from Address)
	// Accumulate adds factor·x to sum, or subtracts it, with one rounding.
	Accumulate(p Product, sum, factor, x int)
	// UnzipQuads takes the even (0) or odd (1) quads, of 16 bytes, of x and then of y. r is neither.
	UnzipQuads(parity, r, x, y int)
	// Interleave takes the lanes of the lower (0) or upper (1) halves of each quad of x and y in turns. r is neither.
	Interleave(w Width, half, r, x, y int)
}

// Product describes the terms of a matrix product.
type Product struct {
	Width    Width
	Pair     bool // whether a factor is two float32 that repeat along a vector, or else one scalar
	Subtract bool
}

package x86

import (
	"encoding/binary"

	"github.com/dksde/dksde/internal/compiler/codegen"
)

// gpr is a general-purpose register.
type gpr uint8

// The trampoline passes the first three. RSP, RBP and R14 belong to Go.
const (
	workspace gpr = 7 // RDI
	shared    gpr = 6 // RSI
	data      gpr = 2 // RDX: constants and row tables

	rax, rcx, rbx              gpr = 0, 1, 3
	r8, r9, r10, r11, r12, r13 gpr = 8, 9, 10, 11, 12, 13
	r15                        gpr = 15

	noIndex gpr = 4 // RSP's number, in the index field
)

var gprs = [...]gpr{
	codegen.NoIndex: noIndex, codegen.Workspace: workspace, codegen.Shared: shared, codegen.Data: data,
	codegen.P0: rax, r8, rcx, rbx, r9, r10, r11, r12, r13, r15,
}

// place is a vector register, or the memory at base + index·2^scale + offset.
type place struct {
	inMemory    bool
	register    int
	base, index gpr
	scale       uint8
	offset      int
}

func register(r int) place { return place{register: r} }

func at(base gpr, offset int) place {
	return place{inMemory: true, base: base, index: noIndex, offset: offset}
}

func memory(a codegen.Address) place {
	return place{inMemory: true, base: gprs[a.Base], index: gprs[a.Index], scale: a.Scale, offset: a.Offset}
}

// opcode describes a vector instruction in both its VEX and EVEX encodings.
type opcode struct {
	escape      byte // 1 for 0F, 2 for 0F38, 3 for 0F3A
	prefix      byte // 1 for 66
	code        byte
	vexW, evexW byte
}

// assembler writes machine code for 256-bit (VEX) or 512-bit (EVEX) vectors.
type assembler struct {
	code   []byte
	evex   bool
	length int // vector instructions written
}

func (a *assembler) bytes(b ...byte) { a.code = append(a.code, b...) }

func (a *assembler) int32(v int) { a.code = binary.LittleEndian.AppendUint32(a.code, uint32(v)) }

// extensions returns the X and B bits that extend p's register numbers.
func (p place) extensions() (x, b byte) {
	if p.inMemory {
		return byte(p.index >> 3), byte(p.base >> 3)
	}
	return byte(p.register >> 4), byte(p.register >> 3 & 1)
}

// vector writes "op reg, source, rm". An instruction without a source takes 0.
func (a *assembler) vector(op opcode, reg, source int, rm place) {
	a.length++
	a.masked(op, reg, source, rm, 0)
}

// masked is vector under an EVEX mask register.
func (a *assembler) masked(op opcode, reg, source int, rm place, mask byte) {
	x, b := rm.extensions()
	rxb := ^(byte(reg>>3&1)<<2 | x<<1 | b) << 5
	vvvv := ^byte(source) & 15 << 3
	switch {
	case a.evex:
		a.bytes(0x62, rxb|^byte(reg>>4)&1<<4|op.escape, op.evexW<<7|vvvv|4|op.prefix, 2<<5|^byte(source>>4)&1<<3|mask)
	case op.escape == 1 && x|b|op.vexW == 0:
		a.bytes(0xc5, rxb&0x80|vvvv|4|op.prefix)
	default:
		a.bytes(0xc4, rxb|op.escape, op.vexW<<7|vvvv|4|op.prefix)
	}
	a.bytes(op.code)
	a.modRM(reg, rm, !a.evex) // EVEX would scale a short offset
}

func (a *assembler) modRM(reg int, rm place, allowShort bool) {
	field := byte(reg&7) << 3
	if !rm.inMemory {
		a.bytes(0xc0 | field | byte(rm.register&7))
		return
	}
	mode, short := byte(0x80), allowShort && rm.offset == int(int8(rm.offset))
	if short {
		mode = 0x40
	}
	if rm.index != noIndex || rm.base&7 == 4 {
		a.bytes(mode|field|4, rm.scale<<6|byte(rm.index&7)<<3|byte(rm.base&7))
	} else {
		a.bytes(mode | field | byte(rm.base&7))
	}
	if short {
		a.bytes(byte(rm.offset))
	} else {
		a.int32(rm.offset)
	}
}

// scalar writes a general-purpose instruction, on 64 bits if wide is 1.
func (a *assembler) scalar(code, wide byte, reg gpr, rm place) {
	x, b := rm.extensions()
	a.bytes(0x40|wide<<3|byte(reg>>3)<<2|x<<1|b, code)
	a.modRM(int(reg), rm, true)
}

func (a *assembler) Text() []byte { return a.code }

func (a *assembler) Append(text []byte) { a.bytes(text...) }

func (a *assembler) Length() int { return a.length }

func (a *assembler) Point(p, base codegen.Pointer, offset int) {
	a.scalar(0x8d, 1, gprs[p], at(gprs[base], offset)) // LEA
}

func (a *assembler) LoadOffset(w codegen.Width, p codegen.Pointer, from codegen.Address) {
	a.scalar(0x8b, byte(w), gprs[p], memory(from)) // MOV
}

func (a *assembler) Prefetch(from codegen.Address) {
	x, b := memory(from).extensions()
	a.bytes(0x40|x<<1|b, 0x0f, 0x18) // PREFETCHT1
	a.modRM(2, memory(from), true)
}

func (a *assembler) BeginLoop(counter codegen.Pointer) {
	a.scalar(0x33, 0, gprs[counter], register(int(gprs[counter]))) // XOR
}

func (a *assembler) EndLoop(counter codegen.Pointer, count, top int) {
	self := register(int(gprs[counter]))
	a.scalar(0xff, 1, 0, self) // INC
	a.scalar(0x81, 1, 7, self) // CMP
	a.int32(count)
	a.bytes(0x0f, 0x82) // JB
	a.int32(top - len(a.code) - 4)
}

// Return writes VZEROUPPER and RET.
func (a *assembler) Return() { a.bytes(0xc5, 0xf8, 0x77, 0xc3) }

package arm64

import (
	"encoding/binary"

	"github.com/dksde/dksde/internal/compiler/codegen"
)

// gpr is a general-purpose register.
//
// X0 to X12 are codegen's pointers, in its order, and the windows take most of the rest. X18 belongs
// to macOS and Windows, and X28 to X30 and the stack to Go, which expects no other register to be kept.
type gpr uint32

// scratch holds a large number for the next instruction.
const scratch gpr = 27

func gprOf(p codegen.Pointer) gpr { return gpr(p - codegen.Workspace) }

type assembler struct {
	code    []byte
	windows [len(windowRegisters)]window
	clock   int // counts the uses of windows
}

// write writes an instruction whose registers are in the usual fields: the result d, then n and m.
func (a *assembler) write(code, d, n, m uint32) {
	a.code = binary.LittleEndian.AppendUint32(a.code, code|m<<16|n<<5|d)
}

func (a *assembler) scalar(code uint32, d, n, m gpr) { a.write(code, uint32(d), uint32(n), uint32(m)) }

// field returns the low bits of v, moved to a position.
func field(v, bits, position int) uint32 { return uint32(v) & (1<<bits - 1) << position }

func (a *assembler) Text() []byte { return a.code }

func (a *assembler) Append(text []byte) {
	a.code = append(a.code, text...)
	a.forgetWindows()
}

func (a *assembler) Length() int { return len(a.code) / 4 }

// set loads a number below 2³².
func (a *assembler) set(d gpr, v int) {
	a.scalar(moveZeroing|field(v, 16, 5), d, 0, 0)
	if v>>16 != 0 {
		a.scalar(moveKeepingUpper|field(v>>16, 16, 5), d, 0, 0)
	}
}

// add sets d to n + offset.
func (a *assembler) add(d, n gpr, offset int) {
	var sign uint32
	if offset < 0 {
		sign, offset = subtracting, -offset
	}
	if offset >= 1<<24 {
		a.set(scratch, offset)
		a.scalar(addRegister|sign, d, n, scratch)
		return
	}
	if upper := offset >> 12; upper != 0 {
		a.scalar(addImmediate|sign|shiftedBy12|field(upper, 12, 10), d, n, 0)
		n = d
	}
	if lower := field(offset, 12, 10); lower != 0 || d != n {
		a.scalar(addImmediate|sign|lower, d, n, 0)
	}
}

func (a *assembler) Point(p, base codegen.Pointer, offset int) {
	a.add(gprOf(p), gprOf(base), offset)
	a.forget(p)
}

func (a *assembler) LoadOffset(w codegen.Width, p codegen.Pointer, from codegen.Address) {
	a.transfer(loadWord|uint32(w)<<30, w.Bytes(), uint32(gprOf(p)), from)
	a.forget(p)
}

func (a *assembler) Prefetch(from codegen.Address) {
	from.Offset &^= 7
	a.transfer(prefetch, 8, keepInL2, from)
}

func (a *assembler) BeginLoop(counter codegen.Pointer) {
	a.set(gprOf(counter), 0)
	a.forgetWindows()
}

func (a *assembler) EndLoop(counter codegen.Pointer, count, top int) {
	a.Point(counter, counter, 1)
	if count < 1<<12 {
		a.scalar(compareImmediate|field(count, 12, 10), 0, gprOf(counter), 0)
	} else {
		a.set(scratch, count)
		a.scalar(compareRegister, 0, gprOf(counter), scratch)
	}
	if back := (top - len(a.code)) / 4; back >= -1<<18 {
		a.write(branchIfLower|field(back, 19, 5), 0, 0, 0)
	} else { // too far for a conditional branch
		a.write(branchUnlessLower|field(2, 19, 5), 0, 0, 0)
		a.write(branch|field(back-1, 26, 0), 0, 0, 0)
	}
}

func (a *assembler) Return() {
	a.write(ret, 0, 0, 0)
	a.forgetWindows()
}

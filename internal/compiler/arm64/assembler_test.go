package arm64

import (
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dksde/dksde/internal/compiler/codegen"
	"github.com/dksde/dksde/internal/testkit"
)

const single, double = codegen.Single, codegen.Double

func at(base codegen.Pointer, offset int) codegen.Address {
	return codegen.Address{Base: base, Offset: offset}
}

func indexed(base, index codegen.Pointer, scale uint8, offset int) codegen.Address {
	return codegen.Address{Base: base, Index: index, Scale: scale, Offset: offset}
}

// encoding pairs a way to write instructions with their text for GNU as.
type encoding struct {
	text  string
	write func(*assembler)
}

// vectorEncodings has each opcode in both widths. In their texts, T stands for the lanes and L for one lane.
func vectorEncodings() (all []encoding) {
	add := func(text string, m uint32, code func(codegen.Width) uint32) {
		for w, lanes := range []*strings.Replacer{strings.NewReplacer("T", "4s", "L", "s"), strings.NewReplacer("T", "2d", "L", "d")} {
			all = append(all, encoding{lanes.Replace(text), func(a *assembler) { a.write(code(codegen.Width(w)), 21, 10, m) }})
		}
	}
	of := func(code opcode) func(codegen.Width) uint32 { return func(w codegen.Width) uint32 { return code[w] } }
	for _, e := range []struct {
		name string
		code opcode
	}{
		{"fadd", opcodes[codegen.OpAdd]}, {"fsub", opcodes[codegen.OpSub]}, {"fmul", opcodes[codegen.OpMul]}, {"fdiv", opcodes[codegen.OpDiv]},
		{"fmin", opcodes[codegen.OpMin]}, {"fmax", opcodes[codegen.OpMax]}, {"add", opcodes[codegen.OpAddInt]},
		{"fmla", multiplyAdd}, {"fmls", multiplySub}, {"fcmeq", comparisons[codegen.Equal]}, {"fcmgt", comparisons[codegen.Less]},
		{"zip1", interleave[0]}, {"zip2", interleave[1]},
	} {
		add(e.name+" v21.T, v10.T, v31.T", 31, of(e.code))
	}
	add("and v21.16b, v10.16b, v31.16b", 31, of(opcodes[codegen.OpAnd]))
	add("orr v21.16b, v10.16b, v31.16b", 31, of(opcodes[codegen.OpOr]))
	add("eor v21.16b, v10.16b, v31.16b", 31, of(opcodes[codegen.OpXor]))
	add("fmla v21.T, v10.T, v30.L[0]", 30, of(multiplyAddByLane))
	add("fmls v21.T, v10.T, v30.L[0]", 30, of(multiplySubByLane))
	add("fsqrt v21.T, v10.T", 0, of(opcodes[codegen.OpSqrt]))
	add("scvtf v21.T, v10.T", 0, of(opcodes[codegen.OpIntToFloat]))
	add("fneg v21.T, v10.T", 0, of(negate))
	add("shl v21.T, v10.T, 23", 0, func(w codegen.Width) uint32 { return opcodes[codegen.OpShiftLeft][w] | leftBy(w, 23) })
	add("ushr v21.T, v10.T, 1", 0, func(w codegen.Width) uint32 { return opcodes[codegen.OpShiftRight][w] | rightBy(w, 1) })
	add("sshr v21.T, v10.T, 23", 0, func(w codegen.Width) uint32 { return opcodes[codegen.OpShiftRightSigned][w] | rightBy(w, 23) })
	add("sri v21.T, v10.T, 25", 0, func(w codegen.Width) uint32 { return shiftRightInserting[w] | rightBy(w, 25) })
	return all
}

var encodings = append(vectorEncodings(), []encoding{
	{"bsl v3.16b, v4.16b, v31.16b; bsl v2.16b, v4.16b, v30.16b", func(a *assembler) { a.both(bitwiseSelect, pair(1), repeated(2), pair(15)) }},
	{"fcvtl v21.2d, v10.2s; fcvtl2 v21.2d, v10.4s", func(a *assembler) { a.write(widenLower, 21, 10, 0); a.write(widenUpper, 21, 10, 0) }},
	{"movi v31.2d, 0; movi v30.2d, 0", func(a *assembler) { a.Clear(15) }},
	{"ret", (*assembler).Return},

	{"add x3, x0, 0", func(a *assembler) { a.Point(codegen.P0, codegen.Workspace, 0) }},
	{"", func(a *assembler) { a.Point(codegen.P0, codegen.P0, 0) }},
	{"sub x12, x12, 4095", func(a *assembler) { a.Point(codegen.P9, codegen.P9, -4095) }},
	{"add x7, x1, 1, lsl 12", func(a *assembler) { a.Point(codegen.P4, codegen.Shared, 4096) }},
	{"sub x7, x2, 4095, lsl 12; sub x7, x7, 4095", func(a *assembler) { a.Point(codegen.P4, codegen.Data, 1-1<<24) }},
	{"movz x27, 0; movk x27, 256, lsl 16; add x7, x0, x27", func(a *assembler) { a.Point(codegen.P4, codegen.Workspace, 1<<24) }},
	{"movz x27, 65535; movk x27, 32767, lsl 16; sub x7, x7, x27", func(a *assembler) { a.Point(codegen.P4, codegen.P4, 1-1<<31) }},

	{"movz x4, 0", func(a *assembler) { a.BeginLoop(codegen.P1) }},
	{"1: add x4, x4, 1; cmp x4, 4095; b.lo 1b", func(a *assembler) { a.EndLoop(codegen.P1, 4095, 0) }},
	{"1: add x4, x4, 1; movz x27, 4096; cmp x4, x27; b.lo 1b", func(a *assembler) { a.EndLoop(codegen.P1, 4096, 0) }},
	{"add x4, x4, 1; cmp x4, 2; b.lo .-1048576", func(a *assembler) { a.EndLoop(codegen.P1, 2, 8-1<<20) }},
	{"add x4, x4, 1; cmp x4, 2; b.hs .+8; b .-1048584", func(a *assembler) { a.EndLoop(codegen.P1, 2, 4-1<<20) }},

	{"ldp q30, q31, [x3, 992]; stp q2, q3, [x3, -1024]", func(a *assembler) {
		a.Load(codegen.OpLoad, single, 15, at(codegen.P0, 992))
		a.Store(1, at(codegen.P0, -1024))
	}},
	{"ldr q2, [x2, 65520]", func(a *assembler) { a.Load(codegen.OpConstant, single, 1, at(codegen.Data, 65520)) }},
	{"add x13, x2, 16, lsl 12; ldr q2, [x13]", func(a *assembler) { a.Load(codegen.OpConstant, single, 1, at(codegen.Data, 65536)) }},
	{"add x27, x3, 136; ld1r {v2.2d}, [x27]", func(a *assembler) { a.LoadFactor(codegen.Product{Pair: true}, 1, at(codegen.P0, 136)) }},
	{"mov v3.16b, v7.16b; mov v2.16b, v5.16b", func(a *assembler) { a.UnzipQuads(1, 1, 2, 3) }},
	{"mov v3.16b, v5.16b; mov v2.16b, v4.16b", func(a *assembler) { a.Move(1, 2) }},
	{"ldr s2, [x1, 16380]; dup v2.4s, v2.s[0]", func(a *assembler) { a.Load(codegen.OpBroadcast, single, 1, at(codegen.Shared, 16380)) }},
	{"add x13, x1, x4, lsl 3; ldr d2, [x13, 24]; dup v2.2d, v2.d[0]", func(a *assembler) {
		a.Load(codegen.OpBroadcast, double, 1, indexed(codegen.Shared, codegen.P1, 3, 24))
	}},
	{"add x13, x2, x4, lsl 2; add x13, x13, 4, lsl 12; ldr w12, [x13, 4]", func(a *assembler) {
		a.LoadOffset(single, codegen.P9, indexed(codegen.Data, codegen.P1, 2, 16388))
	}},
	{"ldr x12, [x0, 4104]", func(a *assembler) { a.LoadOffset(double, codegen.P9, at(codegen.Workspace, 4104)) }},
	{"prfm pldl2keep, [x12, 16]", func(a *assembler) { a.Prefetch(at(codegen.P9, 20)) }},

	// A window serves again, until its pointer moves or a loop begins.
	{"add x13, x3, 2048; stp q0, q1, [x13, -1024]; stp q0, q1, [x13, 992]; add x14, x3, 1, lsl 12; stp q0, q1, [x14, -1024]", func(a *assembler) {
		a.Store(0, at(codegen.P0, 1024))
		a.Store(0, at(codegen.P0, 3040))
		a.Store(0, at(codegen.P0, 3072))
	}},
	{"add x13, x0, x5; stp q0, q1, [x13]; add x5, x5, 8; add x13, x0, x5; stp q0, q1, [x13]; movz x4, 0; add x13, x0, x5; stp q0, q1, [x13]", func(a *assembler) {
		row := indexed(codegen.Workspace, codegen.P2, 0, 0)
		a.Store(0, row)
		a.Point(codegen.P2, codegen.P2, 8)
		a.Store(0, row)
		a.BeginLoop(codegen.P1)
		a.Store(0, row)
	}},
}...)

// listing shows each text beside its machine code.
func listing(code [][]byte) string {
	var s strings.Builder
	for i, e := range encodings {
		s.WriteString(e.text + " //")
		for rest := code[i]; len(rest) >= 4; rest = rest[4:] {
			fmt.Fprintf(&s, " %08x", binary.LittleEndian.Uint32(rest))
		}
		s.WriteByte('\n')
	}
	return s.String()
}

// recorded is the listing of what GNU as makes of the texts.
const recorded = "testdata/encodings.txt"

func checkListing(t *testing.T, code [][]byte) {
	t.Helper()
	file, err := os.ReadFile(recorded)
	testkit.NoError(t, err)
	for line := range strings.Lines(listing(code)) {
		if !strings.Contains("\n"+strings.ReplaceAll(string(file), "\r", ""), "\n"+line) {
			t.Errorf("%s lacks this line:\n%s", recorded, line)
		}
	}
}

func TestEncodings(t *testing.T) {
	var code [][]byte
	for _, e := range encodings {
		var a assembler
		e.write(&a)
		code = append(code, a.code)
	}
	checkListing(t, code)
}

// For a new encoding, this test prints the line to record.
func TestRecordedEncodingsAreThoseOfGNUAs(t *testing.T) {
	const tools = "aarch64-linux-gnu-"
	if _, err := exec.LookPath(tools + "as"); err != nil {
		t.Skip("it needs binutils-aarch64-linux-gnu")
	}
	const separator = "\xff\xff\xff\xff"
	var source strings.Builder
	for _, e := range encodings {
		fmt.Fprintf(&source, "%s\n.inst 0x%x\n", e.text, separator)
	}
	object := filepath.Join(t.TempDir(), "encodings")
	assemble := exec.Command(tools+"as", "-march=armv8-a", "-o", object)
	assemble.Stdin = strings.NewReader(source.String())
	for _, command := range []*exec.Cmd{assemble, exec.Command(tools+"objcopy", "-O", "binary", object)} {
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command, err, output)
		}
	}
	text, err := os.ReadFile(object)
	testkit.NoError(t, err)
	var code [][]byte
	for start, end := 0, 0; end < len(text); end += 4 {
		if string(text[end:end+4]) == separator {
			code, start = append(code, text[start:end]), end+4
		}
	}
	checkListing(t, code)
}

func TestReservedRegistersAreLeftAlone(t *testing.T) {
	used := append(windowRegisters[:], scratch)
	for p := codegen.Workspace; p <= codegen.P9; p++ {
		used = append(used, gprOf(p))
	}
	taken := map[gpr]string{18: "the system", 28: "Go", 29: "Go", 30: "Go", 31: "Go"}
	for _, r := range used {
		if owner, ok := taken[r]; ok {
			t.Errorf("X%d belongs to %s", r, owner)
		}
		taken[r] = "another use"
	}
}

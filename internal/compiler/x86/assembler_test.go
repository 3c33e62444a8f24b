package x86

import (
	"encoding/hex"
	"testing"

	"github.com/dksde/dksde/internal/compiler/codegen"
)

// The bytes in these tables are what GNU as 2.40 makes of the text beside them:
//
//	echo ".intel_syntax noprefix; $text" | as -o a.o && objdump -d a.o
//
// Prefixes in braces choose among equivalent encodings.
type encoding struct {
	text, bytes string
	form        form
}

// form holds the arguments of assembler.masked, and the bytes that follow them.
type form struct {
	op          opcode
	reg, source int
	rm          place
	mask        byte
	immediate   []byte
}

func indexed(base, index gpr, scale uint8, offset int) place {
	return place{inMemory: true, base: base, index: index, scale: scale, offset: offset}
}

func checkBytes(t *testing.T, text string, code []byte, want string) {
	t.Helper()
	if got := hex.EncodeToString(code); got != want {
		t.Errorf("%s: got %s, want %s", text, got, want)
	}
}

func TestVectorEncodings(t *testing.T) {
	for evex, table := range map[bool][]encoding{false: vexEncodings, true: evexEncodings} {
		for _, e := range table {
			a, f := assembler{evex: evex}, e.form
			a.masked(f.op, f.reg, f.source, f.rm, f.mask)
			a.bytes(f.immediate...)
			checkBytes(t, e.text, a.code, e.bytes)
		}
	}
}

func TestScalarEncodings(t *testing.T) {
	table := func(offset int) codegen.Address {
		return codegen.Address{Base: codegen.Data, Index: codegen.P1, Scale: 2, Offset: offset}
	}
	for _, e := range []struct {
		text, bytes string
		write       func(*assembler)
	}{
		{"{disp8} lea rax, [rdi+0]", "488d4700", func(a *assembler) { a.Point(codegen.P0, codegen.Workspace, 0) }},
		{"lea r9, [rsi+4096]", "4c8d8e00100000", func(a *assembler) { a.Point(codegen.P4, codegen.Shared, 4096) }},
		{"lea r12, [r12-8]", "4d8d6424f8", func(a *assembler) { a.Point(codegen.P7, codegen.P7, -8) }},
		{"mov r15d, [rdx+r8*4+4]", "468b7c8204", func(a *assembler) { a.LoadOffset(codegen.Single, codegen.P9, table(4)) }},
		{"mov ecx, [rdx+r8*4+400]", "428b8c8290010000", func(a *assembler) { a.LoadOffset(codegen.Single, codegen.P2, table(400)) }},
		{"mov rcx, [rdx+r8*4+400]", "4a8b8c8290010000", func(a *assembler) { a.LoadOffset(codegen.Double, codegen.P2, table(400)) }},
		{"prefetcht1 [r15+48]", "410f185730", func(a *assembler) { a.Prefetch(codegen.Address{Base: codegen.P9, Offset: 48}) }},
		{"vzeroupper; ret", "c5f877c3", func(a *assembler) { a.Return() }},
		{"{load} xor r8d, r8d", "4533c0", func(a *assembler) { a.BeginLoop(codegen.P1) }},
		{"top: nop; inc r13; cmp r13, 1000; {disp32} jb top", "9049ffc54981fde80300000f82efffffff", func(a *assembler) { a.bytes(0x90); a.EndLoop(codegen.P8, 1000, 0) }},
	} {
		var a assembler
		e.write(&a)
		checkBytes(t, e.text, a.code, e.bytes)
	}
}

var vexEncodings = []encoding{
	{"vperm2f128 ymm2, ymm11, ymm12, 0x31", "c4c32506d431", form{op: shuffleQuadsVEX, reg: 2, source: 11, rm: register(12), immediate: []byte{0x31}}},
	{"vunpcklps ymm8, ymm4, ymm6", "c55c14c6", form{op: single.interleave(0), reg: 8, source: 4, rm: register(6)}},
	{"vunpckhpd ymm3, ymm0, ymm1", "c5fd15d9", form{op: double.interleave(1), reg: 3, rm: register(1)}},
	{"vaddps ymm9, ymm10, ymm4", "c52c58cc", form{op: single.opcode(codegen.OpAdd), reg: 9, source: 10, rm: register(4)}},
	{"vmulps ymm5, ymm14, ymm11", "c4c10c59eb", form{op: single.opcode(codegen.OpMul), reg: 5, source: 14, rm: register(11)}},
	{"vsubps ymm15, ymm0, ymm8", "c4417c5cf8", form{op: single.opcode(codegen.OpSub), reg: 15, source: 0, rm: register(8)}},
	{"vdivps ymm0, ymm7, ymm13", "c4c1445ec5", form{op: single.opcode(codegen.OpDiv), reg: 0, source: 7, rm: register(13)}},
	{"vminps ymm1, ymm2, ymm3", "c5ec5dcb", form{op: single.opcode(codegen.OpMin), reg: 1, source: 2, rm: register(3)}},
	{"vmaxps ymm9, ymm10, ymm4", "c52c5fcc", form{op: single.opcode(codegen.OpMax), reg: 9, source: 10, rm: register(4)}},
	{"vandps ymm5, ymm14, ymm11", "c4c10c54eb", form{op: single.opcode(codegen.OpAnd), reg: 5, source: 14, rm: register(11)}},
	{"vorps ymm15, ymm0, ymm8", "c4417c56f8", form{op: single.opcode(codegen.OpOr), reg: 15, source: 0, rm: register(8)}},
	{"vxorps ymm0, ymm7, ymm13", "c4c14457c5", form{op: single.opcode(codegen.OpXor), reg: 0, source: 7, rm: register(13)}},
	{"vpaddd ymm1, ymm2, ymm3", "c5edfecb", form{op: single.opcode(codegen.OpAddInt), reg: 1, source: 2, rm: register(3)}},
	{"vsqrtps ymm9, ymm4", "c57c51cc", form{op: single.opcode(codegen.OpSqrt), reg: 9, source: 0, rm: register(4)}},
	{"vpslld ymm5, ymm11, 23", "c4c15572f317", form{op: single.opcode(codegen.OpShiftLeft), reg: shiftFields[codegen.OpShiftLeft], source: 5, rm: register(11), immediate: []byte{23}}},
	{"vpsrld ymm15, ymm8, 23", "c4c10572d017", form{op: single.opcode(codegen.OpShiftRight), reg: shiftFields[codegen.OpShiftRight], source: 15, rm: register(8), immediate: []byte{23}}},
	{"vpsrad ymm0, ymm13, 23", "c4c17d72e517", form{op: single.opcode(codegen.OpShiftRightSigned), reg: shiftFields[codegen.OpShiftRightSigned], source: 0, rm: register(13), immediate: []byte{23}}},
	{"vfmadd132ps ymm1, ymm2, ymm3", "c4e26d98cb", form{op: single.fused(codegen.OpMulAdd, order132), reg: 1, source: 2, rm: register(3)}},
	{"vfmadd213ps ymm9, ymm10, ymm4", "c4622da8cc", form{op: single.fused(codegen.OpMulAdd, order213), reg: 9, source: 10, rm: register(4)}},
	{"vfmadd231ps ymm5, ymm14, ymm11", "c4c20db8eb", form{op: single.fused(codegen.OpMulAdd, order231), reg: 5, source: 14, rm: register(11)}},
	{"vfmsub132ps ymm15, ymm0, ymm8", "c4427d9af8", form{op: single.fused(codegen.OpMulSub, order132), reg: 15, source: 0, rm: register(8)}},
	{"vfmsub213ps ymm0, ymm7, ymm13", "c4c245aac5", form{op: single.fused(codegen.OpMulSub, order213), reg: 0, source: 7, rm: register(13)}},
	{"vfmsub231ps ymm1, ymm2, ymm3", "c4e26dbacb", form{op: single.fused(codegen.OpMulSub, order231), reg: 1, source: 2, rm: register(3)}},
	{"vfnmadd132ps ymm9, ymm10, ymm4", "c4622d9ccc", form{op: single.fused(codegen.OpSubMul, order132), reg: 9, source: 10, rm: register(4)}},
	{"vfnmadd213ps ymm5, ymm14, ymm11", "c4c20daceb", form{op: single.fused(codegen.OpSubMul, order213), reg: 5, source: 14, rm: register(11)}},
	{"vfnmadd231ps ymm15, ymm0, ymm8", "c4427dbcf8", form{op: single.fused(codegen.OpSubMul, order231), reg: 15, source: 0, rm: register(8)}},
	{"vcmpeqps ymm0, ymm7, ymm13", "c4c144c2c500", form{op: single.opcode(codegen.OpSelect), reg: 0, source: 7, rm: register(13), immediate: []byte{equal}}},
	{"vcmplt_oqps ymm1, ymm2, ymm3", "c5ecc2cb11", form{op: single.opcode(codegen.OpSelect), reg: 1, source: 2, rm: register(3), immediate: []byte{less}}},
	{"vblendvps ymm9, ymm10, ymm4, ymm9", "c4632d4acc90", form{op: single.blendByVector(), reg: 9, source: 10, rm: register(4), immediate: []byte{9 << 4}}},
	{"vblendvps ymm5, ymm14, ymm11, ymm5", "c4c30d4aeb50", form{op: single.blendByVector(), reg: 5, source: 14, rm: register(11), immediate: []byte{5 << 4}}},
	{"vbroadcastss ymm15, [rsi+r8*4+24]", "c4227d187c8618", form{op: single.opcode(codegen.OpBroadcast), reg: 15, source: 0, rm: indexed(shared, r8, 2, 24)}},
	{"vbroadcastss ymm0, [r11+8]", "c4c27d184308", form{op: single.opcode(codegen.OpBroadcast), reg: 0, source: 0, rm: at(r11, 8)}},
	{"vmulps ymm15, ymm0, [rdx+64]", "c57c597a40", form{op: single.opcode(codegen.OpMul), reg: 15, source: 0, rm: at(data, 64)}},
	{"vfmadd132ps ymm15, ymm0, [rdi+r15+192]", "c4227d98bc3fc0000000", form{op: single.fused(codegen.OpMulAdd, order132), reg: 15, source: 0, rm: indexed(workspace, r15, 0, 192)}},
	{"vaddpd ymm0, ymm7, ymm13", "c4c14558c5", form{op: double.opcode(codegen.OpAdd), reg: 0, source: 7, rm: register(13)}},
	{"vmulpd ymm1, ymm2, ymm3", "c5ed59cb", form{op: double.opcode(codegen.OpMul), reg: 1, source: 2, rm: register(3)}},
	{"vsubpd ymm9, ymm10, ymm4", "c52d5ccc", form{op: double.opcode(codegen.OpSub), reg: 9, source: 10, rm: register(4)}},
	{"vdivpd ymm5, ymm14, ymm11", "c4c10d5eeb", form{op: double.opcode(codegen.OpDiv), reg: 5, source: 14, rm: register(11)}},
	{"vminpd ymm15, ymm0, ymm8", "c4417d5df8", form{op: double.opcode(codegen.OpMin), reg: 15, source: 0, rm: register(8)}},
	{"vmaxpd ymm0, ymm7, ymm13", "c4c1455fc5", form{op: double.opcode(codegen.OpMax), reg: 0, source: 7, rm: register(13)}},
	{"vandpd ymm1, ymm2, ymm3", "c5ed54cb", form{op: double.opcode(codegen.OpAnd), reg: 1, source: 2, rm: register(3)}},
	{"vorpd ymm9, ymm10, ymm4", "c52d56cc", form{op: double.opcode(codegen.OpOr), reg: 9, source: 10, rm: register(4)}},
	{"vxorpd ymm5, ymm14, ymm11", "c4c10d57eb", form{op: double.opcode(codegen.OpXor), reg: 5, source: 14, rm: register(11)}},
	{"vpaddq ymm15, ymm0, ymm8", "c4417dd4f8", form{op: double.opcode(codegen.OpAddInt), reg: 15, source: 0, rm: register(8)}},
	{"vsqrtpd ymm0, ymm13", "c4c17d51c5", form{op: double.opcode(codegen.OpSqrt), reg: 0, source: 0, rm: register(13)}},
	{"vpsllq ymm1, ymm3, 52", "c5f573f334", form{op: double.opcode(codegen.OpShiftLeft), reg: shiftFields[codegen.OpShiftLeft], source: 1, rm: register(3), immediate: []byte{52}}},
	{"vpsrlq ymm9, ymm4, 52", "c5b573d434", form{op: double.opcode(codegen.OpShiftRight), reg: shiftFields[codegen.OpShiftRight], source: 9, rm: register(4), immediate: []byte{52}}},
	{"vfmadd132pd ymm5, ymm14, ymm11", "c4c28d98eb", form{op: double.fused(codegen.OpMulAdd, order132), reg: 5, source: 14, rm: register(11)}},
	{"vfmadd213pd ymm15, ymm0, ymm8", "c442fda8f8", form{op: double.fused(codegen.OpMulAdd, order213), reg: 15, source: 0, rm: register(8)}},
	{"vfmadd231pd ymm0, ymm7, ymm13", "c4c2c5b8c5", form{op: double.fused(codegen.OpMulAdd, order231), reg: 0, source: 7, rm: register(13)}},
	{"vfmsub132pd ymm1, ymm2, ymm3", "c4e2ed9acb", form{op: double.fused(codegen.OpMulSub, order132), reg: 1, source: 2, rm: register(3)}},
	{"vfmsub213pd ymm9, ymm10, ymm4", "c462adaacc", form{op: double.fused(codegen.OpMulSub, order213), reg: 9, source: 10, rm: register(4)}},
	{"vfmsub231pd ymm5, ymm14, ymm11", "c4c28dbaeb", form{op: double.fused(codegen.OpMulSub, order231), reg: 5, source: 14, rm: register(11)}},
	{"vfnmadd132pd ymm15, ymm0, ymm8", "c442fd9cf8", form{op: double.fused(codegen.OpSubMul, order132), reg: 15, source: 0, rm: register(8)}},
	{"vfnmadd213pd ymm0, ymm7, ymm13", "c4c2c5acc5", form{op: double.fused(codegen.OpSubMul, order213), reg: 0, source: 7, rm: register(13)}},
	{"vfnmadd231pd ymm1, ymm2, ymm3", "c4e2edbccb", form{op: double.fused(codegen.OpSubMul, order231), reg: 1, source: 2, rm: register(3)}},
	{"vcmpeqpd ymm9, ymm10, ymm4", "c52dc2cc00", form{op: double.opcode(codegen.OpSelect), reg: 9, source: 10, rm: register(4), immediate: []byte{equal}}},
	{"vcmplt_oqpd ymm5, ymm14, ymm11", "c4c10dc2eb11", form{op: double.opcode(codegen.OpSelect), reg: 5, source: 14, rm: register(11), immediate: []byte{less}}},
	{"vblendvpd ymm15, ymm0, ymm8, ymm15", "c4437d4bf8f0", form{op: double.blendByVector(), reg: 15, source: 0, rm: register(8), immediate: []byte{15 << 4}}},
	{"vblendvpd ymm0, ymm7, ymm13, ymm0", "c4c3454bc500", form{op: double.blendByVector(), reg: 0, source: 7, rm: register(13), immediate: []byte{0 << 4}}},
	{"vbroadcastsd ymm1, [rsi+r8*8+24]", "c4a27d194cc618", form{op: double.opcode(codegen.OpBroadcast), reg: 1, source: 0, rm: indexed(shared, r8, 3, 24)}},
	{"vbroadcastsd ymm2, [r11+8]", "c4c27d195308", form{op: double.opcode(codegen.OpBroadcast), reg: 2, source: 0, rm: at(r11, 8)}},
	{"vmulpd ymm1, ymm2, [rdx+64]", "c5ed594a40", form{op: double.opcode(codegen.OpMul), reg: 1, source: 2, rm: at(data, 64)}},
	{"vfmadd132pd ymm1, ymm2, [rdi+r15+192]", "c4a2ed988c3fc0000000", form{op: double.fused(codegen.OpMulAdd, order132), reg: 1, source: 2, rm: indexed(workspace, r15, 0, 192)}},
	{"vcvtdq2ps ymm9, ymm4", "c57c5bcc", form{op: single.opcode(codegen.OpIntToFloat), reg: 9, source: 0, rm: register(4)}},
	{"vcvtps2pd ymm5, xmm11", "c4c17c5aeb", form{op: widen, reg: 5, source: 0, rm: register(11)}},
	{"vextractf128 xmm11, ymm5, 1", "c4c37d19eb01", form{op: upperVEX, reg: 5, source: 0, rm: register(11), immediate: []byte{1}}},
	{"{load} vmovups ymm5, ymm14", "c4c17c10ee", form{op: moveIn, reg: 5, source: 0, rm: register(14)}},
	{"vcvtps2pd ymm15, xmm8", "c4417c5af8", form{op: widen, reg: 15, source: 0, rm: register(8)}},
	{"vextractf128 xmm8, ymm15, 1", "c4437d19f801", form{op: upperVEX, reg: 15, source: 0, rm: register(8), immediate: []byte{1}}},
	{"{load} vmovups ymm15, ymm0", "c57c10f8", form{op: moveIn, reg: 15, source: 0, rm: register(0)}},
	{"{disp8} vmovups ymm0, [rdi+0]", "c5fc104700", form{op: moveIn, reg: 0, source: 0, rm: at(workspace, 0)}},
	{"vmovups [rax+127], ymm1", "c5fc11487f", form{op: moveOut, reg: 1, source: 0, rm: at(rax, 127)}},
	{"vmovups ymm9, [rax+128]", "c57c108880000000", form{op: moveIn, reg: 9, source: 0, rm: at(rax, 128)}},
	{"vmovups [rbx-128], ymm5", "c5fc116b80", form{op: moveOut, reg: 5, source: 0, rm: at(rbx, -128)}},
	{"vmovups ymm15, [r9-129]", "c4417c10b97fffffff", form{op: moveIn, reg: 15, source: 0, rm: at(r9, -129)}},
	{"vmovups [r12+64], ymm0", "c4c17c11442440", form{op: moveOut, reg: 0, source: 0, rm: at(r12, 64)}},
	{"{disp8} vmovups ymm1, [r13+0]", "c4c17c104d00", form{op: moveIn, reg: 1, source: 0, rm: at(r13, 0)}},
	{"vmovups [r10+1048576], ymm9", "c4417c118a00001000", form{op: moveOut, reg: 9, source: 0, rm: at(r10, 1<<20)}},
	{"vmovups ymm5, [rdi+rcx+64]", "c5fc106c0f40", form{op: moveIn, reg: 5, source: 0, rm: indexed(workspace, rcx, 0, 64)}},
	{"vmovups [rdi+r12+256], ymm15", "c4217c11bc2700010000", form{op: moveOut, reg: 15, source: 0, rm: indexed(workspace, r12, 0, 256)}},
	{"vmovups ymm0, [r13+r9*2+32]", "c4817c10444d20", form{op: moveIn, reg: 0, source: 0, rm: indexed(r13, r9, 1, 32)}},
}

var evexEncodings = []encoding{
	{"vprold zmm20, zmm3, 11", "62f15d4072cb0b", form{op: single.opcode(codegen.OpRotateLeft), reg: shiftFields[codegen.OpRotateLeft], source: 20, rm: register(3), immediate: []byte{11}}},
	{"vshuff32x4 zmm18, zmm3, zmm7, 0x88", "62e3654823d788", form{op: shuffleQuadsZMM, reg: 18, source: 3, rm: register(7), immediate: []byte{0x88}}},
	{"vunpcklps zmm8, zmm4, zmm6", "62715c4814c6", form{op: single.interleave(0), reg: 8, source: 4, rm: register(6)}},
	{"vunpckhpd zmm3, zmm0, zmm1", "62f1fd4815d9", form{op: double.interleave(1), reg: 3, rm: register(1)}},
	{"vaddps zmm17, zmm10, zmm27", "62812c4858cb", form{op: single.opcode(codegen.OpAdd), reg: 17, source: 10, rm: register(27)}},
	{"vmulps zmm12, zmm29, zmm6", "6271144059e6", form{op: single.opcode(codegen.OpMul), reg: 12, source: 29, rm: register(6)}},
	{"vsubps zmm31, zmm16, zmm8", "62417c405cf8", form{op: single.opcode(codegen.OpSub), reg: 31, source: 16, rm: register(8)}},
	{"vdivps zmm7, zmm23, zmm20", "62b144405efc", form{op: single.opcode(codegen.OpDiv), reg: 7, source: 23, rm: register(20)}},
	{"vminps zmm1, zmm2, zmm3", "62f16c485dcb", form{op: single.opcode(codegen.OpMin), reg: 1, source: 2, rm: register(3)}},
	{"vmaxps zmm17, zmm10, zmm27", "62812c485fcb", form{op: single.opcode(codegen.OpMax), reg: 17, source: 10, rm: register(27)}},
	{"vandps zmm12, zmm29, zmm6", "6271144054e6", form{op: single.opcode(codegen.OpAnd), reg: 12, source: 29, rm: register(6)}},
	{"vorps zmm31, zmm16, zmm8", "62417c4056f8", form{op: single.opcode(codegen.OpOr), reg: 31, source: 16, rm: register(8)}},
	{"vxorps zmm7, zmm23, zmm20", "62b1444057fc", form{op: single.opcode(codegen.OpXor), reg: 7, source: 23, rm: register(20)}},
	{"vpaddd zmm1, zmm2, zmm3", "62f16d48fecb", form{op: single.opcode(codegen.OpAddInt), reg: 1, source: 2, rm: register(3)}},
	{"vsqrtps zmm17, zmm27", "62817c4851cb", form{op: single.opcode(codegen.OpSqrt), reg: 17, source: 0, rm: register(27)}},
	{"vpslld zmm12, zmm6, 23", "62f11d4872f617", form{op: single.opcode(codegen.OpShiftLeft), reg: shiftFields[codegen.OpShiftLeft], source: 12, rm: register(6), immediate: []byte{23}}},
	{"vpsrld zmm31, zmm8, 23", "62d1054072d017", form{op: single.opcode(codegen.OpShiftRight), reg: shiftFields[codegen.OpShiftRight], source: 31, rm: register(8), immediate: []byte{23}}},
	{"vpsrad zmm7, zmm20, 23", "62b1454872e417", form{op: single.opcode(codegen.OpShiftRightSigned), reg: shiftFields[codegen.OpShiftRightSigned], source: 7, rm: register(20), immediate: []byte{23}}},
	{"vfmadd132ps zmm1, zmm2, zmm3", "62f26d4898cb", form{op: single.fused(codegen.OpMulAdd, order132), reg: 1, source: 2, rm: register(3)}},
	{"vfmadd213ps zmm17, zmm10, zmm27", "62822d48a8cb", form{op: single.fused(codegen.OpMulAdd, order213), reg: 17, source: 10, rm: register(27)}},
	{"vfmadd231ps zmm12, zmm29, zmm6", "62721540b8e6", form{op: single.fused(codegen.OpMulAdd, order231), reg: 12, source: 29, rm: register(6)}},
	{"vfmsub132ps zmm31, zmm16, zmm8", "62427d409af8", form{op: single.fused(codegen.OpMulSub, order132), reg: 31, source: 16, rm: register(8)}},
	{"vfmsub213ps zmm7, zmm23, zmm20", "62b24540aafc", form{op: single.fused(codegen.OpMulSub, order213), reg: 7, source: 23, rm: register(20)}},
	{"vfmsub231ps zmm1, zmm2, zmm3", "62f26d48bacb", form{op: single.fused(codegen.OpMulSub, order231), reg: 1, source: 2, rm: register(3)}},
	{"vfnmadd132ps zmm17, zmm10, zmm27", "62822d489ccb", form{op: single.fused(codegen.OpSubMul, order132), reg: 17, source: 10, rm: register(27)}},
	{"vfnmadd213ps zmm12, zmm29, zmm6", "62721540ace6", form{op: single.fused(codegen.OpSubMul, order213), reg: 12, source: 29, rm: register(6)}},
	{"vfnmadd231ps zmm31, zmm16, zmm8", "62427d40bcf8", form{op: single.fused(codegen.OpSubMul, order231), reg: 31, source: 16, rm: register(8)}},
	{"vcmpeqps k1, zmm23, zmm20", "62b14440c2cc00", form{op: single.opcode(codegen.OpSelect), reg: 1, source: 23, rm: register(20), immediate: []byte{equal}}},
	{"vcmplt_oqps k1, zmm2, zmm3", "62f16c48c2cb11", form{op: single.opcode(codegen.OpSelect), reg: 1, source: 2, rm: register(3), immediate: []byte{less}}},
	{"vblendmps zmm17{k1}, zmm10, zmm27", "62822d4965cb", form{op: single.blendByMask(), reg: 17, source: 10, rm: register(27), mask: 1}},
	{"vblendmps zmm12{k7}, zmm29, zmm6", "6272154765e6", form{op: single.blendByMask(), reg: 12, source: 29, rm: register(6), mask: 7}},
	{"{disp32} vbroadcastss zmm31, [rsi+r8*4+24]", "62227d4818bc8618000000", form{op: single.opcode(codegen.OpBroadcast), reg: 31, source: 0, rm: indexed(shared, r8, 2, 24)}},
	{"{disp32} vbroadcastss zmm16, [r11+8]", "62c27d48188308000000", form{op: single.opcode(codegen.OpBroadcast), reg: 16, source: 0, rm: at(r11, 8)}},
	{"{disp32} vmulps zmm31, zmm16, [rdx+64]", "62617c4059ba40000000", form{op: single.opcode(codegen.OpMul), reg: 31, source: 16, rm: at(data, 64)}},
	{"{disp32} vfmadd132ps zmm31, zmm16, [rdi+r15+192]", "62227d4098bc3fc0000000", form{op: single.fused(codegen.OpMulAdd, order132), reg: 31, source: 16, rm: indexed(workspace, r15, 0, 192)}},
	{"vaddpd zmm7, zmm23, zmm20", "62b1c54058fc", form{op: double.opcode(codegen.OpAdd), reg: 7, source: 23, rm: register(20)}},
	{"vmulpd zmm1, zmm2, zmm3", "62f1ed4859cb", form{op: double.opcode(codegen.OpMul), reg: 1, source: 2, rm: register(3)}},
	{"vsubpd zmm17, zmm10, zmm27", "6281ad485ccb", form{op: double.opcode(codegen.OpSub), reg: 17, source: 10, rm: register(27)}},
	{"vdivpd zmm12, zmm29, zmm6", "627195405ee6", form{op: double.opcode(codegen.OpDiv), reg: 12, source: 29, rm: register(6)}},
	{"vminpd zmm31, zmm16, zmm8", "6241fd405df8", form{op: double.opcode(codegen.OpMin), reg: 31, source: 16, rm: register(8)}},
	{"vmaxpd zmm7, zmm23, zmm20", "62b1c5405ffc", form{op: double.opcode(codegen.OpMax), reg: 7, source: 23, rm: register(20)}},
	{"vandpd zmm1, zmm2, zmm3", "62f1ed4854cb", form{op: double.opcode(codegen.OpAnd), reg: 1, source: 2, rm: register(3)}},
	{"vorpd zmm17, zmm10, zmm27", "6281ad4856cb", form{op: double.opcode(codegen.OpOr), reg: 17, source: 10, rm: register(27)}},
	{"vxorpd zmm12, zmm29, zmm6", "6271954057e6", form{op: double.opcode(codegen.OpXor), reg: 12, source: 29, rm: register(6)}},
	{"vpaddq zmm31, zmm16, zmm8", "6241fd40d4f8", form{op: double.opcode(codegen.OpAddInt), reg: 31, source: 16, rm: register(8)}},
	{"vsqrtpd zmm7, zmm20", "62b1fd4851fc", form{op: double.opcode(codegen.OpSqrt), reg: 7, source: 0, rm: register(20)}},
	{"vpsllq zmm1, zmm3, 52", "62f1f54873f334", form{op: double.opcode(codegen.OpShiftLeft), reg: shiftFields[codegen.OpShiftLeft], source: 1, rm: register(3), immediate: []byte{52}}},
	{"vpsrlq zmm17, zmm27, 52", "6291f54073d334", form{op: double.opcode(codegen.OpShiftRight), reg: shiftFields[codegen.OpShiftRight], source: 17, rm: register(27), immediate: []byte{52}}},
	{"vfmadd132pd zmm12, zmm29, zmm6", "6272954098e6", form{op: double.fused(codegen.OpMulAdd, order132), reg: 12, source: 29, rm: register(6)}},
	{"vfmadd213pd zmm31, zmm16, zmm8", "6242fd40a8f8", form{op: double.fused(codegen.OpMulAdd, order213), reg: 31, source: 16, rm: register(8)}},
	{"vfmadd231pd zmm7, zmm23, zmm20", "62b2c540b8fc", form{op: double.fused(codegen.OpMulAdd, order231), reg: 7, source: 23, rm: register(20)}},
	{"vfmsub132pd zmm1, zmm2, zmm3", "62f2ed489acb", form{op: double.fused(codegen.OpMulSub, order132), reg: 1, source: 2, rm: register(3)}},
	{"vfmsub213pd zmm17, zmm10, zmm27", "6282ad48aacb", form{op: double.fused(codegen.OpMulSub, order213), reg: 17, source: 10, rm: register(27)}},
	{"vfmsub231pd zmm12, zmm29, zmm6", "62729540bae6", form{op: double.fused(codegen.OpMulSub, order231), reg: 12, source: 29, rm: register(6)}},
	{"vfnmadd132pd zmm31, zmm16, zmm8", "6242fd409cf8", form{op: double.fused(codegen.OpSubMul, order132), reg: 31, source: 16, rm: register(8)}},
	{"vfnmadd213pd zmm7, zmm23, zmm20", "62b2c540acfc", form{op: double.fused(codegen.OpSubMul, order213), reg: 7, source: 23, rm: register(20)}},
	{"vfnmadd231pd zmm1, zmm2, zmm3", "62f2ed48bccb", form{op: double.fused(codegen.OpSubMul, order231), reg: 1, source: 2, rm: register(3)}},
	{"vcmpeqpd k1, zmm10, zmm27", "6291ad48c2cb00", form{op: double.opcode(codegen.OpSelect), reg: 1, source: 10, rm: register(27), immediate: []byte{equal}}},
	{"vcmplt_oqpd k1, zmm29, zmm6", "62f19540c2ce11", form{op: double.opcode(codegen.OpSelect), reg: 1, source: 29, rm: register(6), immediate: []byte{less}}},
	{"vblendmpd zmm31{k1}, zmm16, zmm8", "6242fd4165f8", form{op: double.blendByMask(), reg: 31, source: 16, rm: register(8), mask: 1}},
	{"vblendmpd zmm7{k7}, zmm23, zmm20", "62b2c54765fc", form{op: double.blendByMask(), reg: 7, source: 23, rm: register(20), mask: 7}},
	{"{disp32} vbroadcastsd zmm1, [rsi+r8*8+24]", "62b2fd48198cc618000000", form{op: double.opcode(codegen.OpBroadcast), reg: 1, source: 0, rm: indexed(shared, r8, 3, 24)}},
	{"{disp32} vbroadcastsd zmm2, [r11+8]", "62d2fd48199308000000", form{op: double.opcode(codegen.OpBroadcast), reg: 2, source: 0, rm: at(r11, 8)}},
	{"{disp32} vmulpd zmm1, zmm2, [rdx+64]", "62f1ed48598a40000000", form{op: double.opcode(codegen.OpMul), reg: 1, source: 2, rm: at(data, 64)}},
	{"{disp32} vfmadd132pd zmm1, zmm2, [rdi+r15+192]", "62b2ed48988c3fc0000000", form{op: double.fused(codegen.OpMulAdd, order132), reg: 1, source: 2, rm: indexed(workspace, r15, 0, 192)}},
	{"vcvtdq2ps zmm17, zmm27", "62817c485bcb", form{op: single.opcode(codegen.OpIntToFloat), reg: 17, source: 0, rm: register(27)}},
	{"vcvtps2pd zmm12, ymm6", "62717c485ae6", form{op: widen, reg: 12, source: 0, rm: register(6)}},
	{"vextractf64x4 ymm6, zmm12, 1", "6273fd481be601", form{op: upperZMM, reg: 12, source: 0, rm: register(6), immediate: []byte{1}}},
	{"{load} vmovups zmm12, zmm29", "62117c4810e5", form{op: moveIn, reg: 12, source: 0, rm: register(29)}},
	{"vcvtps2pd zmm31, ymm8", "62417c485af8", form{op: widen, reg: 31, source: 0, rm: register(8)}},
	{"vextractf64x4 ymm8, zmm31, 1", "6243fd481bf801", form{op: upperZMM, reg: 31, source: 0, rm: register(8), immediate: []byte{1}}},
	{"{load} vmovups zmm31, zmm16", "62217c4810f8", form{op: moveIn, reg: 31, source: 0, rm: register(16)}},
	{"{disp32} vmovups zmm7, [rdi+0]", "62f17c4810bf00000000", form{op: moveIn, reg: 7, source: 0, rm: at(workspace, 0)}},
	{"{disp32} vmovups [rax+127], zmm1", "62f17c4811887f000000", form{op: moveOut, reg: 1, source: 0, rm: at(rax, 127)}},
	{"{disp32} vmovups zmm17, [rax+128]", "62e17c48108880000000", form{op: moveIn, reg: 17, source: 0, rm: at(rax, 128)}},
	{"{disp32} vmovups [rbx-128], zmm12", "62717c4811a380ffffff", form{op: moveOut, reg: 12, source: 0, rm: at(rbx, -128)}},
	{"{disp32} vmovups zmm31, [r9-129]", "62417c4810b97fffffff", form{op: moveIn, reg: 31, source: 0, rm: at(r9, -129)}},
	{"{disp32} vmovups [r12+64], zmm7", "62d17c4811bc2440000000", form{op: moveOut, reg: 7, source: 0, rm: at(r12, 64)}},
	{"{disp32} vmovups zmm1, [r13+0]", "62d17c48108d00000000", form{op: moveIn, reg: 1, source: 0, rm: at(r13, 0)}},
	{"{disp32} vmovups [r10+1048576], zmm17", "62c17c48118a00001000", form{op: moveOut, reg: 17, source: 0, rm: at(r10, 1<<20)}},
	{"{disp32} vmovups zmm12, [rdi+rcx+64]", "62717c4810a40f40000000", form{op: moveIn, reg: 12, source: 0, rm: indexed(workspace, rcx, 0, 64)}},
	{"{disp32} vmovups [rdi+r12+256], zmm31", "62217c4811bc2700010000", form{op: moveOut, reg: 31, source: 0, rm: indexed(workspace, r12, 0, 256)}},
	{"{disp32} vmovups zmm7, [r13+r9*2+32]", "62917c4810bc4d20000000", form{op: moveIn, reg: 7, source: 0, rm: indexed(r13, r9, 1, 32)}},
}

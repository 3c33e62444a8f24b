#include "textflag.h"

// ACCUMULATE adds one coordinate of a query against the points in Y8 and Y9.
// The second difference is q - 1*p, which rounds as q - p does but runs on the
// multipliers, so that they and the adders have equal work.
#define ACCUMULATE(offset, a, b) \
	VBROADCASTSS offset(R8), Y10; \
	VSUBPS       Y8, Y10, Y11;    \
	VFNMADD231PS Y9, Y14, Y10;    \
	VMULPS       Y11, Y11, Y11;   \
	VMULPS       Y10, Y10, Y10;   \
	VADDPS       Y11, a, a;       \
	VADDPS       Y10, b, b

// BELOW marks in Y12 the lanes where a or b is below the query's limit.
#define BELOW(offset, a, b) \
	VPBROADCASTD offset(R10), Y10; \
	VPMINSD      a, b, Y11;        \
	VPCMPGTD     Y11, Y10, Y11;    \
	VPOR         Y11, Y12, Y12

// REPORT stores eight distances and shifts their mask against Y10 into BX.
#define REPORT(offset, a) \
	VMOVUPS   a, offset(DI); \
	VPCMPGTD  a, Y10, Y11;   \
	VMOVMSKPS Y11, CX;       \
	SHLQ      $8, BX;        \
	ORQ       CX, BX

// func scanAVX2(blocks, queries []float32, limits *[4]uint32, out *[64]uint32) (block int, mask uint64)
TEXT ·scanAVX2(SB), NOSPLIT, $0-80
	MOVQ blocks_base+0(FP), SI
	MOVQ blocks_len+8(FP), DX
	LEAQ (SI)(DX*4), DX
	MOVQ queries_base+24(FP), R11
	MOVQ queries_len+32(FP), R9
	LEAQ (R11)(R9*4), R9
	MOVQ limits+48(FP), R10
	MOVQ out+56(FP), DI
	MOVL $0x3f800000, AX
	VMOVD AX, X14
	VPBROADCASTD X14, Y14
	XORQ AX, AX
	XORQ BX, BX

block:
	CMPQ   SI, DX
	JAE    done
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	VXORPS Y4, Y4, Y4
	VXORPS Y5, Y5, Y5
	VXORPS Y6, Y6, Y6
	VXORPS Y7, Y7, Y7
	MOVQ   R11, R8
	PCALIGN $32

coordinate:
	VMOVUPS (SI), Y8
	VMOVUPS 32(SI), Y9
	ACCUMULATE(0, Y0, Y1)
	ACCUMULATE(4, Y2, Y3)
	ACCUMULATE(8, Y4, Y5)
	ACCUMULATE(12, Y6, Y7)
	ADDQ $64, SI
	ADDQ $16, R8
	CMPQ R8, R9
	JB   coordinate

	VPXOR Y12, Y12, Y12
	BELOW(0, Y0, Y1)
	BELOW(4, Y2, Y3)
	BELOW(8, Y4, Y5)
	BELOW(12, Y6, Y7)
	VMOVMSKPS Y12, CX
	TESTL CX, CX
	JNZ   found
	INCQ  AX
	JMP   block

found:
	VPBROADCASTD 12(R10), Y10
	REPORT(224, Y7)
	REPORT(192, Y6)
	VPBROADCASTD 8(R10), Y10
	REPORT(160, Y5)
	REPORT(128, Y4)
	VPBROADCASTD 4(R10), Y10
	REPORT(96, Y3)
	REPORT(64, Y2)
	VPBROADCASTD (R10), Y10
	REPORT(32, Y1)
	REPORT(0, Y0)

done:
	MOVQ AX, block+64(FP)
	MOVQ BX, mask+72(FP)
	VZEROUPPER
	RET

// GAP adds the squared gap between the coordinate in Y8 and eight intervals.
#define GAP(offset, a) \
	VMAXPS offset(SI), Y8, Y9; \
	VMINPS offset(DX), Y9, Y9; \
	VSUBPS Y9, Y8, Y9;         \
	VMULPS Y9, Y9, Y9;         \
	VADDPS Y9, a, a

// func boxesAVX2(low, high, query []float32, limit uint32, out *[16]uint32) (mask uint32)
TEXT ·boxesAVX2(SB), NOSPLIT, $0-92
	MOVQ   low_base+0(FP), SI
	MOVQ   high_base+24(FP), DX
	MOVQ   query_base+48(FP), R8
	MOVQ   query_len+56(FP), R9
	MOVL   limit+72(FP), AX
	MOVQ   out+80(FP), DI
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1

coordinate:
	VBROADCASTSS (R8), Y8
	GAP(0, Y0)
	GAP(32, Y1)
	ADDQ $64, SI
	ADDQ $64, DX
	ADDQ $4, R8
	DECQ R9
	JNZ  coordinate

	VMOVD AX, X10
	VPBROADCASTD X10, Y10
	XORQ BX, BX
	REPORT(32, Y1)
	REPORT(0, Y0)
	MOVL BX, mask+88(FP)
	VZEROUPPER
	RET

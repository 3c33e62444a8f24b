#include "textflag.h"

// SUBTRACT takes one term of a query's dot products with the points in Y8 and Y9 from a and b.
#define SUBTRACT(offset, a, b) \
	VBROADCASTSS offset(R8), Y10; \
	VFNMADD231PS Y8, Y10, a;      \
	VFNMADD231PS Y9, Y10, b

// PASSES marks in a the lanes where a or b is not greater than the threshold.
#define PASSES(threshold, a, b) \
	VCMPPS $0x1a, threshold, a, a; \
	VCMPPS $0x1a, threshold, b, b; \
	VORPS  b, a, a

// ANY shifts into BX a bit that says whether a has a mark.
#define ANY(a) \
	VMOVMSKPS a, CX; \
	NEGL      CX;    \
	ADCL      BX, BX

// SUBTRACT_WIDE is SUBTRACT for all four queries with AVX-512, and moves on to the next coordinate.
#define SUBTRACT_WIDE(a, b, c, d) \
	VMOVUPS           (SI), Z8;      \
	VFNMADD231PS.BCST (R8), Z8, a;   \
	VFNMADD231PS.BCST 4(R8), Z8, b;  \
	VFNMADD231PS.BCST 8(R8), Z8, c;  \
	VFNMADD231PS.BCST 12(R8), Z8, d; \
	ADDQ              $64, SI;       \
	ADDQ              $16, R8

// ANY_WIDE is PASSES and ANY, for the sum of two parts.
#define ANY_WIDE(threshold, even, odd) \
	VADDPS      odd, even, even;                 \
	VCMPPS.BCST $0x1a, threshold(R10), even, K1; \
	KMOVW       K1, CX;                          \
	NEGL        CX;                              \
	ADCL        BX, BX

// func screenVector(blocks, bases, queries []float32, thresholds *[4]float32) (block int, mask uint32)
TEXT ·screenVector(SB), NOSPLIT, $0-92
	MOVQ         blocks_base+0(FP), SI
	MOVQ         bases_base+24(FP), DI
	MOVQ         bases_len+32(FP), DX
	SHRQ         $4, DX
	MOVQ         queries_base+48(FP), R11
	MOVQ         queries_len+56(FP), R9
	LEAQ         (R11)(R9*4), R9
	MOVQ         thresholds+72(FP), R10
	XORQ         AX, AX
	XORQ         BX, BX
	CMPB         ·wide(SB), $0
	JNE          wideBlock
	VBROADCASTSS (R10), Y11
	VBROADCASTSS 4(R10), Y12
	VBROADCASTSS 8(R10), Y13
	VBROADCASTSS 12(R10), Y14

block:
	CMPQ    AX, DX
	JAE     done
	VMOVUPS (DI), Y0
	VMOVUPS 32(DI), Y1
	VMOVAPS Y0, Y2
	VMOVAPS Y1, Y3
	VMOVAPS Y0, Y4
	VMOVAPS Y1, Y5
	VMOVAPS Y0, Y6
	VMOVAPS Y1, Y7
	MOVQ    R11, R8
	PCALIGN $32

coordinate:
	VMOVUPS (SI), Y8
	VMOVUPS 32(SI), Y9
	SUBTRACT(0, Y0, Y1)
	SUBTRACT(4, Y2, Y3)
	SUBTRACT(8, Y4, Y5)
	SUBTRACT(12, Y6, Y7)
	ADDQ    $64, SI
	ADDQ    $16, R8
	CMPQ    R8, R9
	JB      coordinate

	PASSES(Y11, Y0, Y1)
	PASSES(Y12, Y2, Y3)
	PASSES(Y13, Y4, Y5)
	PASSES(Y14, Y6, Y7)
	VORPS     Y0, Y2, Y1
	VORPS     Y4, Y6, Y3
	VORPS     Y1, Y3, Y1
	VMOVMSKPS Y1, CX
	TESTL     CX, CX
	JNZ       found
	ADDQ      $64, DI
	INCQ      AX
	JMP       block

found:
	ANY(Y6)
	ANY(Y4)
	ANY(Y2)
	ANY(Y0)
	JMP done

	// Even and odd coordinates have sums of their own, to keep eight in flight.
wideBlock:
	CMPQ    AX, DX
	JAE     done
	VMOVUPS (DI), Z0
	VMOVAPS Z0, Z1
	VMOVAPS Z0, Z2
	VMOVAPS Z0, Z3
	VXORPS  X4, X4, X4
	VXORPS  X5, X5, X5
	VXORPS  X6, X6, X6
	VXORPS  X7, X7, X7
	MOVQ    R11, R8
	PCALIGN $32

widePair:
	SUBTRACT_WIDE(Z0, Z1, Z2, Z3)
	CMPQ R8, R9
	JAE  wideEnd
	SUBTRACT_WIDE(Z4, Z5, Z6, Z7)
	CMPQ R8, R9
	JB   widePair

wideEnd:
	ANY_WIDE(12, Z3, Z7)
	ANY_WIDE(8, Z2, Z6)
	ANY_WIDE(4, Z1, Z5)
	ANY_WIDE(0, Z0, Z4)
	TESTL BX, BX
	JNZ   done
	ADDQ  $64, DI
	INCQ  AX
	JMP   wideBlock

done:
	MOVQ AX, block+80(FP)
	MOVL BX, mask+88(FP)
	VZEROUPPER
	RET

// REPORT stores eight distances and shifts their mask against Y10 into BX.
#define REPORT(offset, a) \
	VMOVUPS   a, offset(DI); \
	VPCMPGTD  a, Y10, Y11;   \
	VMOVMSKPS Y11, CX;       \
	SHLQ      $8, BX;        \
	ORQ       CX, BX

// GAP adds the squared gap between the coordinate in Y8 and eight intervals.
#define GAP(offset, a) \
	VMAXPS offset(SI), Y8, Y9; \
	VMINPS offset(DX), Y9, Y9; \
	VSUBPS Y9, Y8, Y9;         \
	VMULPS Y9, Y9, Y9;         \
	VADDPS Y9, a, a

// func boxesVector(low, high, query []float32, limit uint32, out *[16]uint32) (mask uint32)
TEXT ·boxesVector(SB), NOSPLIT, $0-92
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

// LOWER keeps in out the lesser of its values and those of a and b.
#define LOWER(offset, a, b) \
	VMINPS  offset(R10), a, a;      \
	VMINPS  (offset+32)(R10), b, b; \
	VMOVUPS a, offset(R10);         \
	VMOVUPS b, (offset+32)(R10)

// func lowestVector(blocks, bases, queries []float32, out *[4][16]float32)
TEXT ·lowestVector(SB), NOSPLIT, $0-80
	MOVQ blocks_base+0(FP), SI
	MOVQ bases_base+24(FP), DI
	MOVQ bases_len+32(FP), DX
	LEAQ (DI)(DX*4), DX
	MOVQ queries_base+48(FP), R11
	MOVQ queries_len+56(FP), R9
	LEAQ (R11)(R9*4), R9
	MOVQ out+72(FP), R10

block:
	VMOVUPS (DI), Y0
	VMOVUPS 32(DI), Y1
	VMOVAPS Y0, Y2
	VMOVAPS Y1, Y3
	VMOVAPS Y0, Y4
	VMOVAPS Y1, Y5
	VMOVAPS Y0, Y6
	VMOVAPS Y1, Y7
	MOVQ    R11, R8

coordinate:
	VMOVUPS (SI), Y8
	VMOVUPS 32(SI), Y9
	SUBTRACT(0, Y0, Y1)
	SUBTRACT(4, Y2, Y3)
	SUBTRACT(8, Y4, Y5)
	SUBTRACT(12, Y6, Y7)
	ADDQ    $64, SI
	ADDQ    $16, R8
	CMPQ    R8, R9
	JB      coordinate

	LOWER(0, Y0, Y1)
	LOWER(64, Y2, Y3)
	LOWER(128, Y4, Y5)
	LOWER(192, Y6, Y7)
	ADDQ $64, DI
	CMPQ DI, DX
	JB   block
	VZEROUPPER
	RET

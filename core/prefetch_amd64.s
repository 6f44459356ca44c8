#include "textflag.h"

// func prefetch(wanted []lines)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ wanted_base+0(FP), SI
	MOVQ wanted_len+8(FP), CX
	JMP  test

next:
	MOVQ       (SI), AX
	MOVQ       8(SI), BX
	MOVQ       16(SI), DX
	MOVQ       24(SI), DI
	PREFETCHT0 (AX)
	PREFETCHT0 (BX)
	PREFETCHT0 (DX)
	PREFETCHT0 (DI)
	ADDQ       $32, SI

test:
	DECQ CX
	JGE  next
	RET

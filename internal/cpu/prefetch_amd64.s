#include "textflag.h"

// func Prefetch(memory []byte)
TEXT ·Prefetch(SB), NOSPLIT, $0-24
	MOVQ memory_base+0(FP), AX
	MOVQ memory_len+8(FP), CX
	JMP  test

next:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	SUBQ       $64, CX

test:
	TESTQ CX, CX
	JG    next
	RET

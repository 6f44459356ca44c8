#include "textflag.h"

// func Prefetch(memory []byte)
TEXT ·Prefetch(SB), NOSPLIT, $0-24
	MOVD memory_base+0(FP), R0
	MOVD memory_len+8(FP), R1
	B    test

next:
	PRFM (R0), PSTL1KEEP
	ADD  $64, R0
	SUB  $64, R1

test:
	CMP $0, R1
	BGT next
	RET

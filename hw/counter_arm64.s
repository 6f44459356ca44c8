#include "textflag.h"

// func readCounter() uint64
TEXT ·readCounter(SB), NOSPLIT, $0-8
	ISB  $15 // otherwise two reads may happen out of order
	MRS  CNTVCT_EL0, R0
	MOVD R0, ret+0(FP)
	RET

// func readFrequency() uint64
TEXT ·readFrequency(SB), NOSPLIT, $0-8
	MRS  CNTFRQ_EL0, R0
	MOVD R0, ret+0(FP)
	RET

// func glanceAtCounter() uint64
TEXT ·glanceAtCounter(SB), NOSPLIT, $0-8
	MRS  CNTVCT_EL0, R0
	MOVD R0, ret+0(FP)
	RET

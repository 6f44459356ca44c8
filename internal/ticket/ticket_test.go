package ticket

import (
	"testing"
	"unsafe"
)

func TestATicketFillsOneCacheLine(t *testing.T) {
	if size := unsafe.Sizeof(ticket{}); size != 64 {
		t.Errorf("it has %d bytes", size)
	}
}

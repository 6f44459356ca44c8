package core

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

func TestAnOrderIsOneCacheLine(t *testing.T) {
	if size := unsafe.Sizeof(order{}); size != 64 {
		t.Errorf("an order takes %d bytes", size)
	}
}

func TestABookIsWholeCacheLines(t *testing.T) {
	var b book
	if unsafe.Sizeof(b)%64 != 0 || unsafe.Offsetof(b.sides) != 64 || unsafe.Sizeof(b.sides[0]) != 256 {
		t.Errorf("a book takes %d bytes, with sides of %d from offset %d", unsafe.Sizeof(b), unsafe.Sizeof(b.sides[0]), unsafe.Offsetof(b.sides))
	}
}

func TestCommandsDoNotAllocate(t *testing.T) {
	eachFlow(t, 4, func(t *testing.T, f *flow) {
		actions := f.actions(1000)
		actions[950].verb = doHalt
		// The count is a mean rounded down, so a stray allocation by the runtime
		// is not blamed on a flow, and one by a flow is.
		const runs = 4
		rigs, levels := make([]*rig, runs+1), make([]Level, 0, 5)
		for i := range rigs {
			rigs[i] = newRig(t, f.testConfig(), f.symbol)
			rigs[i].log = make([]Event, 0, 2*eventBatch)
		}
		allocations := testing.AllocsPerRun(runs, func() {
			for i := range actions {
				rigs[0].do(&actions[i])
				rigs[0].Depth(levels, 0, Buy)
			}
			rigs = rigs[1:]
		})
		if allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}

type notes []string

func (*notes) Name(_ SymbolID, key Key) string { return fmt.Sprint(key) }
func (n *notes) Explain(rule, text string)     { *n = append(*n, rule+": "+text) }

func TestExplainingChangesNoEvent(t *testing.T) {
	var said notes
	eachFlow(t, 2, func(t *testing.T, f *flow) {
		config := f.testConfig()
		quiet := newRig(t, config, f.symbol)
		config.Explainer = &said
		explaining := newRig(t, config, f.symbol)
		for i, a := range f.actions(600) {
			if want, got := quiet.do(&a), explaining.do(&a); !slices.Equal(want, got) {
				t.Fatalf("command %d: got %+v, want %+v", i, got, want)
			}
			audit(t, explaining.Matcher)
		}
	})
	if len(said) == 0 {
		t.Error("nothing was explained")
	}
	for _, note := range said {
		if strings.Contains(note, "%!") || strings.Contains(note, " -1") {
			t.Fatalf("a note is garbled, or names a missing price: %s", note)
		}
	}
}

package core_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/sharedtest"
)

func TestCrossEngineFlows(t *testing.T) {
	for _, name := range []string{"static", "normal", "swing-25", "swing-40", "flash-crash"} {
		t.Run(name, func(t *testing.T) {
			got := playCrossEngine(t, readFlow(t, name+".input.csv"))
			if want := readFlow(t, name+".expected.csv"); got != want {
				same := 0
				for same < min(len(got), len(want)) && got[same] == want[same] {
					same++
				}
				t.Errorf("line %d differs: got %.40q, want %.40q", strings.Count(got[:same], "\n")+1, got[same:], want[same:])
			}
		})
	}
}

func readFlow(t *testing.T, name string) string {
	text, err := os.ReadFile(sharedtest.Path(t, "flow/cross-engine/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// playCrossEngine words the events as the benchmark harness's reports.
func playCrossEngine(t *testing.T, input string) string {
	const create, cancel, modify = 0, 1, 2
	var events []core.Event
	m, err := core.New(core.Config{Sink: func(batch []core.Event) { events = append(events, batch...) }})
	if err != nil {
		t.Fatal(err)
	}
	symbol, err := m.AddSymbol(core.PriceTime.Defaults())
	if err != nil {
		t.Fatal(err)
	}
	var reports []string
	report := func(format string, args ...any) { reports = append(reports, fmt.Sprintf(format, args...)) }
	for _, row := range strings.Fields(input)[1:] {
		var seq, kind, ticks int64
		o := core.Order{Symbol: symbol}
		if _, err := fmt.Sscanf(row, "%d,%d,%d,%d,%d,%d,%d", &seq, &kind, &o.Side, &o.TimeInForce, &o.ID, &ticks, &o.Quantity); err != nil {
			t.Fatalf("%q: %v", row, err)
		}
		o.Price, events = core.Price(ticks)*core.Cent, events[:0]
		switch kind {
		case create:
			m.Submit(&o)
		case cancel:
			m.Cancel(symbol, o.Key())
		case modify:
			m.Replace(symbol, o.Key(), o.Quantity, o.Price)
		}
		m.Flush()
		if events[0].Kind == core.Reject {
			report("%d,%d,%d", 3+kind, seq, o.ID)
			continue
		}
		if kind == create {
			report("0,%d,%d,%d,%d,%d", seq, o.Side, o.ID, ticks, o.Quantity)
		}
		for _, e := range events {
			switch e.Kind {
			case core.Trade:
				report("1,%d,%d,%d,%d,%d", seq, e.Price/core.Cent, e.Quantity, e.Contra.ID, e.Order.ID)
			case core.Cancel:
				report("2,%d,%d,%d,%d", seq, e.Side, e.Order.ID, e.Price/core.Cent)
			}
		}
		if kind == modify {
			report("3,%d,%d,%d,%d,%d", seq, o.Side, o.ID, ticks, o.Quantity)
		}
	}
	return strings.Join(reports, "\n")
}

package feed

import (
	"net/netip"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/venue"
)

func TestNeedsMatchARealPublisher(t *testing.T) {
	v, settings := venue.Sample(), venue.Feed{History: 20_000}
	v.Limits.Orders, v.Limits.Symbols = 50_000, 20_000
	for _, channel := range []venue.Channel{venue.Integrated, venue.AMXODeep, venue.AMXOTop} {
		settings.Channels[channel].Lines[0] = netip.MustParseAddrPort("127.0.0.1:1")
	}
	directory := command.NewDirectory(v, 2)
	p := New(Config{Settings: settings, Sources: make([]Source, 2), Directory: func() *command.Directory { return directory }})
	n, taken := NeedsOf(v, &settings, 2, true), memory.FootprintOf(p).Total()
	if need := n.History.Plus(n.Orders).Plus(n.Symbols).Total(); need > taken || need < taken*97/100 || n.History.Touched != 3*32768*80 {
		t.Errorf("the needs are %+v, and it took %d bytes", n, taken)
	}
}

package feed

import (
	"fmt"
	"slices"
	"testing"

	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

// referenceVenue lists a series before its stock, and one whose stock trades elsewhere.
const referenceVenue = `
[[firm]]
name = "AAA"
[[symbol]]
name = "XYZ270115C00010000"
id = 101
rules = "arca-options"
[[symbol]]
name = "FAR270115C00010000"
id = 102
rules = "arca-options"
tick = "standard"
[[symbol]]
name = "XYZ"
id = 1
rules = "american-equities"
close = "10.00"
round-lot = 10
[[symbol]]
name = "ABC"
id = 2
[[session]]
user = "u"
password = "p"
mic = "XASE"
firms = ["AAA"]
`

func mappings(messages []wire.Message) (described []string) {
	for _, m := range messages {
		if m, ok := m.(*wire.SymbolIndexMapping); ok {
			described = append(described, fmt.Sprintf("%v scale %d close %d lot %d resolution %d MPV %d",
				m.Symbol, m.PriceScaleCode, m.PrevClosePrice, m.LotSize, m.PriceResolution, m.MPV))
		}
	}
	return described
}

func TestMappingsDescribeTheStock(t *testing.T) {
	for ch, want := range map[venue.Channel][]string{
		venue.Integrated: {"XYZ scale 4 close 6000000 lot 10 resolution 0 MPV 1", "ABC scale 6 close 0 lot 1 resolution 0 MPV 100"},
		// The options feeds reserve the MPV's bytes.
		venue.ARCODeep: {"XYZ scale 4 close 6000000 lot 10 resolution 1 MPV 0", "FAR scale 4 close 0 lot 100 resolution 5 MPV 0"},
	} {
		r := newRig(t, referenceVenue, 1)
		r.start()
		r.player(1, 1).play("last 600")
		r.nextDay()
		r.restart()
		if got := mappings(r.transcript(ch)()); !slices.Equal(got, want) {
			t.Errorf("%v has\n%q, want\n%q", ch, got, want)
		}
	}
}

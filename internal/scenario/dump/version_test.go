package dump

import (
	"testing"

	"github.com/curb/curb/internal/command"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func TestScenariosKnowEveryVersionOfTheRules(t *testing.T) {
	if latest := command.LatestRules().Version; latest != scenario.LatestVersion {
		t.Fatalf("the venue runs version %d, and scenarios version %d", latest, scenario.LatestVersion)
	}
	for _, rules := range command.Versions {
		if got := (scenario.UseVersion{Version: rules.Version}).Corrections(); got != rules.Corrections {
			t.Errorf("version %d has the corrections %b in a scenario, and %b in the venue", rules.Version, got, rules.Corrections)
		}
	}
}

// underVersion1 runs do as the first release would.
func underVersion1(do func()) {
	known := command.Versions
	defer func() { command.Versions = known }()
	command.Versions = known[:1]
	do()
}

func TestDumpFollowsTheVersionsOfTheRules(t *testing.T) {
	disk := fakedisk.New(1)
	halt := pillarentry.Encode(&venue.Session{Market: venue.XASE}, &request.TradingAction{Header: request.Header{SymbolID: 1, ClOrdID: 9}, Action: request.Halt})
	underVersion1(func() {
		trade(disk, awkwardVenue, halt, order(1, 0, pillar.SideBuy, 100, 12), order(2, 0, pillar.SideSell, 100, 10))
	})
	trade(disk, awkwardVenue, order(3, 0, pillar.SideSell, 100, 10))
	const want = `venue orders=100 special=100 pages=24585 fill-percent=50
version 1
firm A%23%3D%40 member=A%23%3D%40
symbol %3EX%23%2CY rules=american-equities tick=equity
halt
buy o1 100@12.00 firm=A%23%3D%40
> rest o1 100@12.00
sell o2 100@10.00 firm=A%23%3D%40
> reject o2 price-protection
version 2
sell o3 100@10.00 firm=A%23%3D%40
> rest o3 100@10.00
book
> bid o1 100@12.00
> ask o3 100@10.00
`
	if text := dumped(t, disk); withoutComments(text) != want {
		t.Errorf("got:\n%s", text)
	}
}

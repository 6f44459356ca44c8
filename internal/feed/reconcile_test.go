package feed

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/sharedtest"
	"github.com/curb/curb/internal/venue"
)

// audience is a market's subscribers: some hear everything, and some lose 5%.
type audience struct {
	*rig
	channels           []venue.Channel
	clean, lossy, late []*listener
}

func (r *rig) audience(market venue.Market) *audience {
	a := &audience{rig: r}
	for ch, kind := range channelKinds {
		if ch := venue.Channel(ch); kind.market == market {
			a.channels, a.clean = append(a.channels, ch), append(a.clean, r.listen(ch, nil))
			a.lossy = append(a.lossy, r.listen(ch, losing(5, true)), r.listen(ch, losing(5, false)))
		}
	}
	r.start()
	return a
}

func (a *audience) joinLate() {
	for _, ch := range a.channels {
		a.late = append(a.late, a.listen(ch, nil), a.listen(ch, losing(5, true)))
	}
}

func (a *audience) finish() {
	a.settle()
	for _, l := range slices.Concat(a.clean, a.lossy) {
		if !maps.Equal(l.deals, a.deals) || len(a.deals) < 100 || l.stales > 0 {
			a.Errorf("%v: %d trades differ from the gateway's %d; %d times stale", l.channel, len(l.deals), len(a.deals), l.stales)
		}
	}
	if clean, lossy, late := a.clean[0].Counts(), a.lossy[0].Counts(), a.late[0].Counts(); clean.Retransmissions+clean.Refreshes > 0 ||
		lossy.Retransmissions == 0 || late.Refreshes == 0 {
		a.Errorf("requests: clean %+v, lossy %+v, late %+v", clean, lossy, late)
	}
}

// venueOf gives a scenario's firms and symbol one session.
func venueOf(lines []string) string {
	var text, firms strings.Builder
	rules := core.PriceTime
	for _, line := range lines {
		words := strings.Fields(line)
		if len(words) == 0 || words[0] != "firm" && words[0] != "symbol" {
			continue
		}
		if fmt.Fprintf(&text, "[[%s]]\nname=%q\n", words[0], words[1]); words[0] == "firm" {
			fmt.Fprintf(&firms, "%q,", words[1])
		} else {
			text.WriteString("id=1\n")
		}
		for _, word := range words[2:] {
			key, value, _ := strings.Cut(word, "=")
			if key == "rules" {
				_ = rules.UnmarshalText([]byte(value))
			}
			if _, err := strconv.Atoi(value); key == "specialists" {
				value = `["` + strings.ReplaceAll(value, ",", `","`) + `"]`
			} else if err != nil {
				value = strconv.Quote(value)
			}
			if key != "affiliate" {
				fmt.Fprintf(&text, "%s=%s\n", key, value)
			}
		}
	}
	return fmt.Sprintf("%s[[session]]\nuser='u'\npassword='p'\nmic='%v'\nfirms=[%s]\n[limits]\norders=8192\n", &text, venue.MarketOf(rules), &firms)
}

func TestRandomScenariosRebuildFromTheFeed(t *testing.T) {
	paths, _ := filepath.Glob(sharedtest.Path(t, "scenarios/random") + "/*.scn")
	if len(paths) < 4 {
		t.Fatalf("found %d scenarios", len(paths))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			must(t, err)
			lines := slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return strings.HasPrefix(line, ">") })
			r := newRig(t, venueOf(lines), 1)
			a, p := r.audience(r.directory.Venue.Sessions[0].Market), r.player(1, 1)
			// A second pass makes each long enough that a late joiner needs a refresh.
			for i, line := range slices.Concat(lines, lines, []string{"halt"}) {
				if i == len(lines)*3/2 {
					a.joinLate()
				}
				p.play(line)
				r.step()
				for _, l := range a.clean {
					r.check(l)
				}
			}
			a.finish()
		})
	}
}

// replay is a recording.Exchange on a rig.
type replay struct {
	*rig
	clOrdIDs map[uint64]uint64 // a Modify renames an order
	orders   []uint64          // by ClOrdID
}

func (e *replay) ticket(o recording.Order, renamed bool) *ticket {
	t := &ticket{
		session: 1, symbol: 1, firm: "AAA", id: e.clOrdIDs[o.ID], sell: o.Side == core.Sell,
		qty: uint32(o.Open + o.Filled), price: pillarentry.WirePrice(o.Price),
	}
	if renamed {
		t.id, t.replaces, e.orders = uint64(len(e.orders)), t.id, append(e.orders, o.ID)
		e.clOrdIDs[o.ID] = t.id
	}
	if o.IOC {
		t.tif = "ioc"
	}
	return t
}

func (e *replay) New(o recording.Order) error    { e.send(1, e.order(e.ticket(o, true))); return nil }
func (e *replay) Cancel(o recording.Order) error { e.send(1, e.cancel(e.ticket(o, false))); return nil }
func (e *replay) Reduce(o recording.Order) error { e.send(1, e.modify(e.ticket(o, true))); return nil }

func (e *replay) Sync(fills []recording.Fill) ([]recording.Fill, error) {
	for _, fill := range e.fills {
		fills = append(fills, recording.Fill{Order: e.orders[fill.ClOrdID], Size: core.Quantity(fill.LastQty)})
	}
	e.fills = e.fills[:0]
	return fills, nil
}

func TestAAPLRebuildsFromTheFeed(t *testing.T) {
	file, err := os.Open(sharedtest.Path(t, "flow/lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"))
	must(t, err)
	defer file.Close()
	reader, err := recording.NewReader(file)
	must(t, err)
	r := newRig(t, venueOf([]string{"firm AAA", "symbol AAPL close=585.74"}), 1)
	a, driver := r.audience(venue.XASE), recording.NewDriver(&replay{r, map[uint64]uint64{}, []uint64{0}})
	for i := 1; ; i++ {
		step, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, errors.Join(err, driver.Apply(step)))
		if i%7 == 0 {
			r.step()
		}
		if i%700 == 0 {
			r.check(a.clean[0])
		}
		if i == 60_000 {
			a.joinLate()
		}
	}
	a.finish()
	t.Logf("%d trades; %+v", len(r.deals), r.publisher.Counts())
}

package dump

import (
	"fmt"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
)

// The comments that say who asked for what, and when, and how that ended.

// journaledCommand is the one that the shard is running.
type journaledCommand struct {
	command command.Command
	// hasHeading is set once its heading is printed, which is above its first step.
	hasHeading bool
	// appliesVenueFile is set while the steps are those of new limits in the venue file, which
	// wait for the first command after a start.
	appliesVenueFile bool
	// cancelReason is that of its latest cancel.
	cancelReason reason.Code
	// refusals are the rejects that the client was sent: at most one for each quote of a request.
	refusals []refusal
}

type refusal struct {
	why     reason.Code
	clOrdID uint64
	// quote is set, and clOrdID is not, if one quote of a bulk quote was refused.
	quote *request.Quote
}

// kindNames holds what a heading calls each kind of journaled command.
var kindNames = map[command.Kind]string{
	command.Disconnect: "disconnect", command.Announce: "reference data", command.Timer: "timer", command.Input: "input",
	command.CancelFirm: "cancel of a firm", command.List: "listing", command.EndDay: "end of the day",
	command.StartDay: "start of a day", command.Calendar: "step of the day",
}

// heading returns the command's time, sender and kind.
func (d *dumper) heading() string {
	c := d.journaled.command
	what := kindNames[c.Kind()]
	if c.Kind() == command.Message {
		what = fmt.Sprintf("request %d", c.Seq())
	}
	return scenario.TimeText(c.TimeNanos()) + " " + d.user(c.Session()) + ": " + what
}

// printHeading comes before each step.
func (d *dumper) printHeading() {
	if j := &d.journaled; !j.hasHeading {
		if j.hasHeading = true; j.appliesVenueFile {
			d.comment("%s the venue file: its limits take effect", scenario.TimeText(j.command.TimeNanos()))
		} else {
			d.comment("%s", d.heading())
		}
	}
}

// Rejected implements orders.CallWatcher. Many refusals never reach the matcher, so no event
// tells of them.
func (d *dumper) Rejected(clOrdID uint64, why reason.Code) {
	d.journaled.refusals = append(d.journaled.refusals, refusal{why: why, clOrdID: clOrdID})
}

// QuoteRejected implements orders.CallWatcher.
func (d *dumper) QuoteRejected(quote *request.Quote, why reason.Code) {
	d.journaled.refusals = append(d.journaled.refusals, refusal{why: why, quote: new(*quote)})
}

func reasonText(why reason.Code) string {
	return fmt.Sprintf("reason %d (%s)", why, pillar.ReasonName(why))
}

// printOutcome follows the command's steps. It gives a line to each refusal, and to each request
// that works a risk control or cancels in bulk, whether or not that reached the matcher.
func (d *dumper) printOutcome() {
	c := d.journaled.command
	in, market := d.state.Decode(c), d.state.Settings(c.Session()).Market
	if c.Kind() == command.CancelFirm {
		d.comment("%s was accepted: mass-cancel firm=%s", d.heading(), escapeName(string(c.Payload())))
	} else if named, isControl := controlHeader(in); isControl && len(d.journaled.refusals) == 0 {
		d.comment("%s was accepted: ClOrdID %d%s", d.heading(), named.ClOrdID, d.requestText(market, in))
	}
	for _, r := range d.journaled.refusals {
		if quotes, ok := in.(*request.BulkQuote); ok && r.quote != nil {
			d.comment("%s was refused: a quote in series %d, %s%s", d.heading(), r.quote.SymbolID, reasonText(r.why), d.quoteText(market, quotes, r.quote))
		} else {
			d.comment("%s was refused: ClOrdID %d, %s%s", d.heading(), r.clOrdID, reasonText(r.why), d.requestText(market, in))
		}
	}
}

// controlHeader returns the header of a risk request or a mass cancel, and false for any other request.
func controlHeader(in request.Request) (*request.Header, bool) {
	switch in := in.(type) {
	case *request.RiskLimit:
		return &in.Header, true
	case *request.RiskAction:
		return &in.Header, true
	case *request.BulkCancel:
		return &in.Header, true
	}
	return nil, false
}

package feed

import (
	"testing"

	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

func (r *rig) ask(m wire.Message, want wire.RequestStatus) {
	r.Helper()
	if got := r.publisher.Request(m.Append(nil)).Status; got != want {
		r.Errorf("%+v is %v, want %v", m, got, want)
	}
}

func TestEachOfTopsProductsCanBeRecovered(t *testing.T) {
	id := wire.NewText10("me")
	for product, ch := range map[wire.ProductID]venue.Channel{
		162: venue.ARCOTop, 164: venue.ARCOTop, 165: venue.ARCOTop, 172: venue.AMXOTop, 174: venue.AMXOTop, 175: venue.AMXOTop,
	} {
		r := sampleRig(t)
		next := r.transcript(ch)
		last := uint32(len(next()))
		r.ask(&wire.RetransmissionRequest{BeginSeqNum: last, EndSeqNum: last + 1, SourceID: id, ProductID: product, ChannelID: 1}, wire.RequestAccepted)
		answer := next()
		if r.expect(answer, "OptionsStatus MessageUnavailable"); answer[1].(*wire.MessageUnavailable).ProductID != product {
			t.Errorf("a request for %d is answered by %+v", product, answer[1])
		}
		r.ask(&wire.RefreshRequest{SourceID: id, ProductID: product, ChannelID: 1}, wire.RequestAccepted)
		r.expect(next(), "RefreshHeader OutrightSeriesIndexMapping OptionsStatus OptionsQuote")
		r.ask(&wire.SymbolIndexMappingRequest{SourceID: id, ProductID: product, ChannelID: 1}, wire.RequestAccepted)
		r.expect(next(), "SymbolIndexMapping OutrightSeriesIndexMapping")
	}
}

func TestAnUnderlyingsMappingCanBeAskedFor(t *testing.T) {
	r := sampleRig(t)
	next, id := r.transcript(venue.ARCODeep), wire.NewText10("me")
	next()
	r.ask(&wire.SymbolIndexMappingRequest{SymbolIndex: xyz, SourceID: id, ProductID: wire.ArcaDeep, ChannelID: 1}, wire.RequestAccepted)
	r.expect(next(), "SymbolIndexMapping")
	r.ask(&wire.SymbolIndexMappingRequest{SymbolIndex: abc, SourceID: id, ProductID: wire.ArcaDeep, ChannelID: 1}, wire.RequestBadMessage)
}

func TestASourceIDEndsAtItsFirstNUL(t *testing.T) {
	r := sampleRig(t)
	for id, want := range map[string]wire.RequestStatus{
		"ABCDEFGHIJ": wire.RequestAccepted, "ABC": wire.RequestAccepted, "ABC  ": wire.RequestAccepted,
		"ABC\x00X": wire.RequestBadSourceID, "\x00ABC": wire.RequestBadSourceID, "  ": wire.RequestBadSourceID,
	} {
		r.ask(&wire.RefreshRequest{SourceID: wire.NewText10(id), ProductID: wire.AmericanIntegrated, ChannelID: 1}, want)
	}
}

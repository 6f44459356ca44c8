package feed

import (
	"testing"

	"github.com/curb/curb/internal/venue"
)

func TestARestartClearsAndRestatesEachBook(t *testing.T) {
	const series = "SequenceNumberReset SymbolIndexMapping OutrightSeriesIndexMapping SymbolClear OptionsStatus "
	for ch, want := range map[venue.Channel]string{
		venue.Integrated: "SequenceNumberReset SymbolIndexMapping SymbolClear SecurityStatus AddOrderRefresh AddOrderRefresh" +
			" SymbolIndexMapping SymbolClear SecurityStatus",
		venue.ARCODeep: series + "OptionsAddOrderRefresh",
		venue.ARCOTop:  series + "SourceTimeReference OptionsQuote",
	} {
		r := newRig(t, venue.SampleText, 1)
		r.listen(ch, nil)
		r.start()
		r.player(alice, xyz).play("buy a 300@9.99 show=100; buy b 100@9.99; buy h 100@9.99 type=hidden")
		r.player(arcoQuotes, arcoPut).play("quote MM1 sell 5@1.00")
		r.settle()
		r.restart()
		r.expect(r.transcript(ch)(), want)
		r.settle()
	}
}

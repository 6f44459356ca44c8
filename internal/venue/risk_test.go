package venue

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/curb/curb/core"
)

const riskVenue = `
limits = {strategies = 3, quote-windows = 4}
firm = [{name = "A", max-quantity = 5, max-notional = "6.50", credit = "1000000000000"},
  {name = "M", role = "market-maker", quote-percent = 200, quote-window = "50ms"}]
symbol = [{name = "S", id = 1, rules = "american-options", state = "pre-open", cube-time = "20ms"}]
session = [{user = "r", password = "x", mic = "AMXO", role = "risk", firms = ["A", "M"]}]
`

func TestTradingDayKeys(t *testing.T) {
	v, err := Parse("v.toml", []byte(riskVenue))
	if err != nil {
		t.Fatal(err)
	}
	if v.Firms[0].Limits != (core.Limits{MaxQuantity: 5, MaxNotional: 650 * core.Cent, GrossCredit: MaxCredit, OnBreach: core.Block}) ||
		v.Firms[1].QuoteLimits != (core.QuoteLimits{WindowNanos: 50e6, Percent: 200}) || !v.Sessions[0].Risk || v.Sessions[0].Quotes ||
		v.Symbols[0].Settings.State != core.PreOpen || v.Symbols[0].Settings.CubeNanos != 20e6 {
		t.Errorf("%+v", v)
	}
	var back Venue
	stored, _ := json.Marshal(v)
	if err := json.Unmarshal(stored, &back); err != nil || back.Limits != v.Limits || !back.Sessions[0].Risk ||
		!reflect.DeepEqual(back.Firms, v.Firms) || !reflect.DeepEqual(back.Symbols, v.Symbols) {
		t.Errorf("%s came back as %+v: %v", stored, back, err)
	}
	for _, c := range [][3]string{
		{`credit = "1000000000000"`, `credit-action = "notify"`, "without credit"},
		{`role = "market-maker", `, "", "limits on quotes"},
		{"id = 1,", "id = 3221225472,", "complex series"},
	} {
		if _, err := Parse("v.toml", []byte(strings.Replace(riskVenue, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s gave %v", c[1], err)
		}
	}
}

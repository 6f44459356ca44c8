package venue

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/curb/curb/core"
)

func TestScaleFollowsTheCloseUnlessStated(t *testing.T) {
	for keys, want := range map[string]PriceScale{
		"":                               NoScale,
		"close='499.99'":                 SixPlaces,
		"close=500":                      FourPlaces,
		"close='99999.99'":               FourPlaces,
		"close=100000":                   ThreePlaces,
		"close=100000\ntick='unit'":      FourPlaces,
		"close=300000\ntick='unit'":      ThreePlaces,
		"close=10\nprice-scale=3":        ThreePlaces,
		"price-scale=4":                  FourPlaces,
		"close=10\nrules='arca-options'": NoScale,
	} {
		v := throughJSON(t, mustParse(t, SampleText+"[[symbol]]\nname='NEW'\nid=9\n"+keys))
		s := &v.Symbols[len(v.Symbols)-1]
		if got := s.ScaleFor(s.Settings.Close); got != want {
			t.Errorf("%q gives scale %d, want %d", keys, got, want)
		}
	}
}

func TestAFreeScaleIgnoresTheClose(t *testing.T) {
	equal(t, (&Symbol{FreeScale: true}).ScaleFor(10*core.Dollar), NoScale)
}

func TestScalesEndAtNYSEsHighestPrices(t *testing.T) {
	for scale, text := range map[PriceScale]string{SixPlaces: "2147.48", FourPlaces: "214748.364", ThreePlaces: "999999.999"} {
		highest, err := core.ParsePrice(text)
		equal(t, err, nil)
		equal(t, []bool{scale.Allows(highest), scale.Allows(highest + 1), scale.Allows(1)}, []bool{true, false, scale != ThreePlaces})
	}
}

func TestBadScalesAreRefused(t *testing.T) {
	const symbol = "[[symbol]]\nname='NEW'\nid=9\n"
	for keys, want := range map[string]string{
		"price-scale=5":                       "expected 3, 4 or 6",
		"price-scale=0":                       "from 3 to 6",
		"price-scale=6\nclose=3000":           "cannot carry the close of 3000.00",
		"price-scale=4\nrules='arca-options'": "does not apply",
	} {
		if _, err := Parse("v", []byte(SampleText+symbol+keys)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", keys, err, want)
		}
	}
	stored, err := json.Marshal(mustParse(t, SampleText+symbol+"price-scale=4"))
	equal(t, err, nil)
	if json.Unmarshal([]byte(strings.Replace(string(stored), `"price_scale":4`, `"price_scale":5`, 1)), new(Venue)) == nil {
		t.Error("a stored scale of 5 was accepted")
	}
}

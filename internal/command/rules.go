package command

import (
	"fmt"

	"github.com/curb/curb/core"
)

// Rules are one version of how commands are answered.
//
// A journal holds refused requests as well as accepted ones. If a later release took
// an order that an earlier one refused, replaying the old journal would bring that
// order to life and trade it. So each snapshot names the version under which the
// journal after it ran, and that stretch is only ever replayed under that version. A
// venue moves to a newer version by saving a snapshot.
//
// Every difference between versions is a named field here. Code asks for the field,
// and never compares Version.
type Rules struct {
	Version int
	// Types and TimesInForce are those that clients may ask for. A protocol refuses
	// any other as it does an instruction that it has never heard of.
	Types        []core.Type
	TimesInForce []core.TimeInForce
	// Corrections are the matcher's.
	Corrections core.Corrections
	// FixedScales holds a symbol's price scale on the feeds for the day, and refuses a
	// price that the scale cannot carry.
	FixedScales bool
	// ShowsReplaces has the feeds show a replacement as one, and not as a delete and an add.
	ShowsReplaces bool
	// KeysByMMID gives each of a firm's market makers its own quotes and blocks, and holds an
	// order to an MMID of its own firm.
	KeysByMMID bool
	// FullRisk takes risk requests for one MMID or underlying, and every breach action. It also
	// reports exposure, and tells each of a firm's risk users of every change.
	FullRisk bool
	// WholeDollars ignores PriceScale in a limit on notional value or credit.
	WholeDollars bool
	// DailyPreferences ends a session's preferences with the day, and reports those in force.
	DailyPreferences bool
	// NarrowCancels has a mass cancel spare what the specifications exclude from it.
	NarrowCancels bool
	// SeriesExpire cancels the GTC orders of a series that has expired.
	SeriesExpire bool
	// FullReports fills in PreLiquidityIndicator and the whole of the reference data, and
	// leaves out of a complex order's own fill what only its legs have.
	FullReports bool
}

var (
	firstTypes = []core.Type{
		core.Limit, core.PNP, core.PNPB, core.RPNP, core.ALO, core.RALO, core.Hidden,
		core.Quote, core.MMLO, core.MMALO, core.MMRP,
	}
	firstTimesInForce = []core.TimeInForce{core.Day, core.IOC, core.GTC, core.AtOpen, core.OnClose, core.GTX}
)

// Versions is every version that this release can replay, oldest first. A released
// row never changes. To answer any command differently, add a field to Rules whose
// zero value is the old behaviour, and set it in a new row.
//
// Only tests assign to it, to stand in for another release.
var Versions = []Rules{
	{Version: 1, Types: firstTypes, TimesInForce: firstTimesInForce},
	{
		Version: 2, Types: firstTypes, TimesInForce: firstTimesInForce,
		Corrections: core.AwayOnlyProtection | core.BestLimitFirst | core.DayOrdersEnd | core.AmendableMarketOrders |
			core.LegSizeCap | core.FullNotional | core.BreachSparesAuctions | core.ActivityCoversOrders,
		FixedScales: true, ShowsReplaces: true, KeysByMMID: true, FullRisk: true, WholeDollars: true,
		DailyPreferences: true, NarrowCancels: true, SeriesExpire: true, FullReports: true,
	},
}

// LatestRules returns the version under which this release runs new commands.
func LatestRules() *Rules { return &Versions[len(Versions)-1] }

// RulesOf returns the version that a snapshot names.
func RulesOf(version int) (*Rules, error) {
	for i := range Versions {
		if Versions[i].Version == version {
			return &Versions[i], nil
		}
	}
	return nil, fmt.Errorf("it was written under version %d of the rules, and this release knows none after version %d; use a newer release",
		version, LatestRules().Version)
}

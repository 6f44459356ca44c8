package dump

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
)

// The risk commands of the matcher. Each method is one of core.RiskWatcher.

// CountExposure prints "count-exposure".
func (d *dumper) CountExposure() { d.begin(noBook, scenario.CountExposureLine) }

// SetLimits prints "limits".
func (d *dumper) SetLimits(firm core.FirmID, limits core.Limits) {
	d.begin(noBook, scenario.LimitsLine(d.firmName(firm), limits))
}

// SetExposureElsewhere prints "credit-elsewhere" if the figure changes.
func (d *dumper) SetExposureElsewhere(firm core.FirmID, exposure core.Price) {
	if exposure == d.state.Matcher().Risk(firm).Elsewhere {
		d.skip()
	} else {
		d.begin(noBook, scenario.ElsewhereLine(d.firmName(firm), exposure))
	}
}

// BreachCredit prints "credit-breach".
func (d *dumper) BreachCredit(firm core.FirmID) {
	d.begin(noBook, scenario.BreachCreditLine(d.firmName(firm)))
}

// Reinstate prints "credit-reinstate".
func (d *dumper) Reinstate(firm core.FirmID) {
	d.begin(noBook, scenario.ReinstateCreditLine(d.firmName(firm)))
}

// SetKillSwitch prints "kill-switch".
func (d *dumper) SetKillSwitch(firm core.FirmID, on bool) {
	d.begin(noBook, scenario.KillSwitchLine(d.firmName(firm), on))
}

// CancelFirm prints "cancel-firm".
func (d *dumper) CancelFirm(firm core.FirmID, only []core.TimeInForce) {
	d.begin(noBook, scenario.CancelFirmLine(d.firmName(firm), only))
}

// Restrict prints "restrict" or "unrestrict".
func (d *dumper) Restrict(firm core.FirmID, book core.SymbolID, on bool) {
	d.begin(book, scenario.RestrictLine(d.firmName(firm), on))
}

// SetActivity prints "quote-limits".
func (d *dumper) SetActivity(who core.Watched, limits core.Activity) {
	d.begin(noBook, scenario.QuoteLimitsLine(d.watchedNames(who), limits))
	d.hasWindows = true
}

// EnableMaker prints "enable".
func (d *dumper) EnableMaker(who core.Watched) {
	d.begin(noBook, scenario.EnableLine(d.watchedNames(who)))
}

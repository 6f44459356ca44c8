package core

// RiskWatcher is told of the risk commands that a Matcher accepts, each before its events,
// so that a tool can record them. Each method stands for the Matcher's own of that name.
// CountExposure is called once, when the counting starts, whichever command starts it.
// A watcher may query the Matcher, and must give it no command.
type RiskWatcher interface {
	CountExposure()
	SetLimits(FirmID, Limits)
	SetExposureElsewhere(FirmID, Price)
	BreachCredit(FirmID)
	Reinstate(FirmID)
	SetKillSwitch(firm FirmID, on bool)
	CancelFirm(firm FirmID, only []TimeInForce)
	Restrict(firm FirmID, symbol SymbolID, on bool)
	SetActivity(Watched, Activity)
	EnableMaker(Watched)
}

// WatchRisk shows w the risk commands from now on. With nil, nothing watches.
func (m *Matcher) WatchRisk(w RiskWatcher) { m.riskWatcher = w }

package core

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// riskLog notes the risk commands that it is told of.
type riskLog []string

func (l *riskLog) note(words ...any) { *l = append(*l, strings.TrimSpace(fmt.Sprintln(words...))) }

func (l *riskLog) CountExposure()                          { l.note("count") }
func (l *riskLog) SetLimits(f FirmID, limits Limits)       { l.note("limits", f, limits.GrossCredit) }
func (l *riskLog) SetExposureElsewhere(f FirmID, p Price)  { l.note("elsewhere", f, p) }
func (l *riskLog) BreachCredit(f FirmID)                   { l.note("breach", f) }
func (l *riskLog) Reinstate(f FirmID)                      { l.note("reinstate", f) }
func (l *riskLog) SetKillSwitch(f FirmID, on bool)         { l.note("kill", f, on) }
func (l *riskLog) CancelFirm(f FirmID, only []TimeInForce) { l.note("cancel", f, only) }
func (l *riskLog) Restrict(f FirmID, s SymbolID, on bool)  { l.note("restrict", f, s, on) }
func (l *riskLog) SetActivity(who Watched, a Activity)     { l.note("activity", who.Underlying, a.Trades) }
func (l *riskLog) EnableMaker(who Watched)                 { l.note("enable", who.Underlying) }

func TestARiskWatcherSeesTheAcceptedCommands(t *testing.T) {
	var log riskLog
	m, err := New(Config{Orders: 8, Sink: func([]Event) {}})
	if err != nil {
		t.Fatal(err)
	}
	firm, _ := m.AddFirm(Firm{MarketMaker: true})
	symbol, _ := m.AddSymbol(ArcaOptions.Defaults())
	m.WatchRisk(&log)
	for _, f := range []FirmID{firm, firm + 1} {
		for _, err := range []error{
			m.SetLimits(f, Limits{GrossCredit: Dollar}), m.SetExposureElsewhere(f, Cent), m.BreachCredit(f), m.Reinstate(f),
			m.SetKillSwitch(f, true), m.CancelFirm(f, GTC), m.Restrict(f, symbol, true),
			m.SetQuoteLimits(f, 7, QuoteLimits{WindowNanos: 1, Trades: 3}), m.EnableQuotes(f, 7),
		} {
			if (err == nil) != (f == firm) {
				t.Fatalf("firm %d: %v", f, err)
			}
		}
	}
	m.CountExposure()
	want := riskLog{
		"count", "limits 1 1.00", "elsewhere 1 0.01", "breach 1", "reinstate 1",
		"kill 1 true", "cancel 1 [gtc]", "restrict 1 0 true", "activity 7 3", "enable 7",
	}
	if !slices.Equal(log, want) {
		t.Errorf("got %q", log)
	}
}

package wirecheck

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/sharedtest"
	"github.com/curb/curb/wire/client"
)

// These are the exit statuses of scenario.Run.
const (
	statusFine = iota
	statusMismatch
	statusBadFile
)

// run plays text as if it came from standard input.
func run(o scenario.Options, text string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	o.Stdin, o.Stdout, o.Stderr = strings.NewReader(text), &out, &errs
	return scenario.Run([]string{"-"}, o), out.String(), errs.String()
}

// sameOverTheWire checks that a scenario gives the same output through the gateway
// as it does directly.
func sameOverTheWire(t *testing.T, name, text string, o scenario.Options) {
	t.Helper()
	status, want, errs := run(o, text)
	if status != statusFine {
		t.Fatalf("%s: status %d\n%s%s", name, status, want, errs)
	}
	o.Backend = Open
	if status, got, errs := run(o, text); status != statusFine || got != want {
		t.Errorf("%s: status %d\n%s%s", name, status, errs, scenario.Diff(strings.Split(want, "\n"), strings.Split(got, "\n")))
	}
}

func TestWireExamples(t *testing.T) {
	for _, folder := range []string{"../../../scenarios/filings", "../../../scenarios/rules", "../../../scenarios/trading-day"} {
		for path, text := range sharedtest.Scenarios(t, folder) {
			sameOverTheWire(t, path, text, scenario.Options{Mode: scenario.Check})
			sameOverTheWire(t, path, text, scenario.Options{Mode: scenario.Update, Explain: true})
		}
	}
}

func TestWireCarriesAVenuesSettings(t *testing.T) {
	const folder = "../testdata"
	texts := sharedtest.Scenarios(t, folder)
	sameOverTheWire(t, "venue.scn", texts[folder+"/venue.scn"], scenario.Options{Mode: scenario.Check, Explain: true})
	status, out, errs := run(scenario.Options{Backend: Open}, texts[folder+"/saved.scn"])
	if status != statusBadFile || out != "" || !strings.Contains(errs, "<stdin>:4: this command cannot be sent over the wire") {
		t.Errorf("status %d\n%s%s", status, out, errs)
	}
}

func TestWireRefusesAFloodOfEvents(t *testing.T) {
	var tap eventTap
	tap.Events(make([]core.Event, maxEvents))
	if events, _, err := tap.take(); len(events) != maxEvents || err != nil {
		t.Fatalf("%d events, %v", len(events), err)
	}
	tap.Events(make([]core.Event, maxEvents+1))
	if _, _, err := tap.take(); !errors.Is(err, errTooManyEvents) || len(tap.events) > 0 {
		t.Errorf("%d events are held, %v", len(tap.events), err)
	}
}

func TestWirePlaysOnlyTheLatestRules(t *testing.T) {
	const rest = "\nsymbol A\nbuy b 1@1\n"
	sameOverTheWire(t, "the latest", scenario.VersionLine(scenario.LatestVersion)+rest, scenario.Options{})
	status, out, errs := run(scenario.Options{Backend: Open}, "version 1"+rest)
	if status != 2 || out != "" || !strings.Contains(errs, "<stdin>:1: version 1 of the rules cannot be played over Pillar") {
		t.Errorf("status %d\n%s%s", status, out, errs)
	}
}

func TestWireRandom(t *testing.T) {
	for path, text := range sharedtest.Scenarios(t, sharedtest.Path(t, "scenarios/random")) {
		sameOverTheWire(t, path, text, scenario.Options{Mode: scenario.Check})
	}
}

// oddScenario returns a random mix of ordinary commands and those that Pillar
// cannot express.
func oddScenario(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 1))
	pick := func(words string) string {
		choices := strings.Split(words, "|")
		return choices[random.IntN(len(choices))]
	}
	rarely := func(usual, odd string) string {
		if random.IntN(8) == 0 {
			return pick(odd)
		}
		return pick(usual)
	}
	rules := []string{"price-time", "american-equities", "american-options", "arca-options"}[seed%4]
	lines := []string{
		"firm M role=market-maker member=X affiliate=G", "firm N role=market-maker stp=both member=X",
		"firm C role=customer affiliate=G", "symbol A tick=cent primary=M specialists=N close=1 rules=" + rules,
	}
	for range 400 {
		id, side := rarely("a|b|c|d|e|f|g|h", "M.bid|N.ask|C.bid"), pick("buy|sell")
		terms := rarely("100|200|300|7", "0|-1|999999|5000000|99999999999") + "@" +
			rarely("0.98|0.99|1|1.01|1.02", "market|market|0|-1|1.0001|10000|999999999999999999999")
		switch random.IntN(12) {
		case 0:
			lines = append(lines, "cancel "+id, "book")
		case 1, 2, 3:
			lines = append(lines, "replace "+id+" "+terms)
		case 4:
			lines = append(lines, "away "+pick("-|50@0.98|50@1")+" "+pick("-|50@1.02|50@1"), "last "+pick("0.85|1|1.15"), "bbo")
		case 5, 6:
			lines = append(lines, fmt.Sprint("quote ", rarely("M|N", "C"), " ", side, " ", terms,
				pick("| type=mmlo| type=mmalo| type=mmrp"), rarely("", " stp=newest| stp=decrement")))
		default:
			lines = append(lines, fmt.Sprint(side, " ", id, " ", terms, pick("| firm=M| firm=N| firm=C"),
				pick("|||| type=pnp| type=pnpb| type=rpnp| type=alo| type=ralo| type=hidden"), rarely("", " tif=ioc| tif=gtc"),
				rarely("", " show=100| show=3"), pick("|||| stp=newest| stp=oldest| stp=both| stp=decrement"),
				pick("|||| stp-by=affiliate| stp-by=sub:1| stp-by=sub:2| stp-by=client:1"), rarely("", " directed=N| directed=C")))
		}
	}
	return strings.Join(slices.Insert(lines, len(lines)-30, "halt"), "\n")
}

func TestWireCarriesOddCommands(t *testing.T) {
	for seed := range uint64(12) {
		sameOverTheWire(t, fmt.Sprint("seed ", seed), oddScenario(seed), scenario.Options{})
	}
}

// Each of these sweeps causes more events than the matcher hands over in one
// batch, and more fills than the gateway can hold back while it prepares a quote's
// ack.
func TestWireLongSweeps(t *testing.T) {
	for _, last := range []string{"quote M buy 700@2.25 type=mmrp", "quote M buy 700@2.25", "buy b 700@2.25 type=rpnp"} {
		text := "firm M role=market-maker\nsymbol A rules=arca-options\naway - 5@2.20\n"
		for i := range 600 {
			text += fmt.Sprintf("sell s%d 1@2\n", i)
		}
		sameOverTheWire(t, last, text+last, scenario.Options{})
	}
}

func TestWireNoticesATamperedReply(t *testing.T) {
	const text = "symbol A rules=arca-options\naway - 5@2.20\nbuy b 9@2.25 type=rpnp firm=B\nsell s 4@2 firm=S\ncancel b\ncancel b\n"
	for _, c := range []struct {
		kind   client.Kind
		line   int
		change func(reply) []reply
	}{
		{client.KindAccepted, 3, func(r reply) []reply { r.price++; return []reply{r} }},
		{client.KindFill, 4, func(r reply) []reply { r.size++; return []reply{r} }},
		{client.KindFill, 4, func(r reply) []reply { r.price++; return []reply{r} }},
		{client.KindFill, 4, func(reply) []reply { return nil }},
		{client.KindFill, 4, func(r reply) []reply { return []reply{r, r} }},
		{client.KindCanceled, 5, func(r reply) []reply { r.leaves++; return []reply{r} }},
		{client.KindRejected, 6, func(r reply) []reply { r.reason++; return []reply{r} }},
	} {
		tampering := func(s *scenario.Script, t *scenario.Transcript) (scenario.Backend, error) {
			b, err := Open(s, t)
			if err == nil {
				b.(*wire).tamper = func(got []reply) []reply {
					if i := slices.IndexFunc(got, func(r reply) bool { return r.kind == c.kind }); i >= 0 {
						return slices.Replace(got, i, i+1, c.change(got[i])...)
					}
					return got
				}
			}
			return b, err
		}
		// Outside Check mode, only scenario.ErrDisagree gives statusMismatch.
		status, _, errs := run(scenario.Options{Backend: tampering}, text)
		if status != statusMismatch || !strings.HasPrefix(errs, fmt.Sprintf("<stdin>:%d: %v", c.line, scenario.ErrDisagree)) {
			t.Errorf("a changed %v gave status %d: %s", c.kind, status, errs)
		}
	}
}

func TestWireSubIdentifiers(t *testing.T) {
	text := "symbol A\n"
	for i := range maxEquitySubs {
		text += fmt.Sprintf("%s o%d 1@1 firm=F stp=newest stp-by=sub:%d\n", []string{"buy", "sell"}[i%2], i, i)
	}
	var a *aliases
	aliasOnly := func(s *scenario.Script, t *scenario.Transcript) (b scenario.Backend, err error) {
		if a, err = newAliases(s, ""); err != nil {
			return nil, err
		}
		return scenario.OpenDirect(s, t)
	}
	if status, _, errs := run(scenario.Options{Backend: aliasOnly}, text); status != statusFine {
		t.Fatal(errs)
	}
	seen := map[byte]bool{0: true, ' ': true}
	for _, session := range a.sessions[2:] {
		seen[session.subID[0]] = true
	}
	if len(seen) != maxEquitySubs+2 {
		t.Errorf("%d sub-identifiers got %d aliases", maxEquitySubs, len(seen)-2)
	}
	status, _, errs := run(scenario.Options{Backend: Open}, text+"buy b 1@1 firm=F stp-by=sub:more")
	if status != statusBadFile || !strings.Contains(errs, "firm F has more sub-identifiers than the 254") {
		t.Errorf("status %d: %s", status, errs)
	}
}

// The worked examples cover none of this: a reversed strategy, GTC orders and late
// declarations across a new day, and a kill of every kind of order.
func TestWireDayCorners(t *testing.T) {
	sameOverTheWire(t, "corners", `firm M role=market-maker
symbol A rules=american-options
quote M sell 9@2.10
symbol B rules=american-options
buy bb 9@1.00 tif=gtc
strategy S buy 2 B sell 1 A
sell x 6@-0.10 tif=gtc firm=K
replace x 3@-0.09
buy y 1@-0.09
buy r 1@0.01 type=rpnp
quote M buy 1@0.01
qcc q 1000@1.00
next-day
symbol LATE rules=american-options
cube c buy 10@1.00 firm=K contra=M auto-match=0.95
sell g 4@0.97 tif=gtx
cancel c.contra
buy through 1@1.05 firm=K tif=gtc
symbol E
buy e1 1@1 firm=K tif=gtc
buy e2 1@1 firm=K tif=on-close
buy e3 1@1 firm=K
sell e4 1@1 tif=gtx
qcc e5 1000@1
limits K credit=1 action=notify
kill K
`, scenario.Options{})
}

// dayScenario mixes every command of the trading day.
func dayScenario(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 2))
	pick := func(words string) string {
		choices := strings.Split(words, "|")
		return choices[random.IntN(len(choices))]
	}
	lines := []string{
		"firm M role=market-maker", "firm C role=customer", "symbol E rules=american-equities close=1 state=pre-open",
		"symbol A rules=american-options", "symbol B rules=american-options", "strategy S sell 1 B buy 1 A",
	}
	for range 300 {
		symbol, id, side, firm := pick("E|A|A|B|S"), pick("a|b|c|d|e|f|g|h|i|j"), pick("buy|sell"), pick("M|C|F")
		size, price := pick("1|7|100|300"), pick("0.97|0.99|1|1.01|1.03")
		if symbol == "S" {
			price = pick("-0.02|0|0.02")
		}
		terms := size + "@" + price
		var next string
		switch random.IntN(16) {
		case 0:
			next = pick("open|open|open|open|open|halt|close|wait 60|wait 60|next-day|state|imbalance|book")
		case 1, 2:
			if next = "open"; symbol != "S" {
				next = "away " + pick("50@0.95|50@1") + " " + pick("50@1.05|50@1") + "\nopen"
			}
		case 3:
			next = pick("cancel " + id + "|replace " + id + " " + terms)
		case 4, 5:
			next = "quote M " + side + " " + terms + pick("| type=mmrp")
		case 6, 7:
			next = pick("qcc "+id+" 1000@"+price+"|cube "+id+" "+side+" "+terms+pick("| auto-match=market")) + " firm=" + firm + " contra=" + pick("M|F")
		case 8:
			next = pick("limits " + firm + " credit=" + pick("0|90000|900000") + " action=" + pick("notify|block|cancel-and-block") +
				"|quote-limits M contracts=50|enable M|reinstate " + firm + "|reinstate " + firm + "|exposure " + firm + "|kill F")
		default:
			next = fmt.Sprint(side, " ", id, " ", size, "@", pick(strings.Repeat(price+"|", 7)+"market"), " firm=", firm,
				pick("|||| tif=gtc| tif=gtx| tif=at-open| tif=on-close| tif=ioc"), pick("||||||| type=rpnp| type=pnpb| show=100| stp=oldest"))
		}
		lines = append(lines, "use "+symbol, next)
	}
	return strings.Join(lines, "\n")
}

func TestWireCarriesAnyDay(t *testing.T) {
	for seed := range uint64(8) {
		sameOverTheWire(t, fmt.Sprint("seed ", seed), dayScenario(seed), scenario.Options{})
	}
}

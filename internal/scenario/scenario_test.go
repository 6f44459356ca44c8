package scenario

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/internal/scenario/saved"
	"github.com/curb/curb/internal/sharedtest"
	"github.com/curb/curb/internal/textfile"
)

// run plays paths, or with none, input.
func run(o Options, input string, paths ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	o.Stdin, o.Stdout, o.Stderr = strings.NewReader(input), &out, &errs
	if len(paths) == 0 {
		paths = []string{stdinPath}
	}
	return Run(paths, o), out.String(), errs.String()
}

func checkFolder(t *testing.T, folder string) {
	for path, text := range sharedtest.Scenarios(t, folder) {
		if status, out, errs := run(Options{Mode: Check}, "", path); status != statusFine {
			t.Errorf("status %d\n%s%s", status, out, errs)
		} else if _, out, _ := run(Options{}, text); out != text {
			t.Errorf("%s does not print as itself", path)
		}
		_, explained, _ := run(Options{Explain: true}, text)
		if status, out, errs := run(Options{Mode: Check}, explained); status != statusFine {
			t.Errorf("%s, explained, is no longer a scenario:\n%s%s", path, out, errs)
		}
		for _, mode := range []Mode{Print, Update} {
			if _, again, _ := run(Options{Mode: mode, Explain: true}, explained); again != explained {
				t.Errorf("%s changes when explained twice in mode %d", path, mode)
			}
		}
	}
}

func TestFilings(t *testing.T)              { checkFolder(t, "../../scenarios/filings") }
func TestRules(t *testing.T)                { checkFolder(t, "../../scenarios/rules") }
func TestTradingDay(t *testing.T)           { checkFolder(t, "../../scenarios/trading-day") }
func TestVersions(t *testing.T)             { checkFolder(t, "../../scenarios/versions") }
func TestVenuesAndSavedStates(t *testing.T) { checkFolder(t, "testdata") }
func TestRandom(t *testing.T)               { checkFolder(t, sharedtest.Path(t, "scenarios/random")) }

func TestNotesComeBeforeTheirEvents(t *testing.T) {
	_, out, _ := run(Options{Explain: true}, "", "../../scenarios/filings/american-options-specialist-pool.scn")
	const note = "# why [964.2NY(b)(1)(iv)] ES1.ask: pro rata 81 x 200 / 400 = 40.50, rounded to 41;"
	if at := strings.Index(out, note); at < strings.Index(out, "buy in 100@2.00") || at > strings.Index(out, "> trade 41@") {
		t.Errorf("no note explains the 41:\n%s", out)
	}
}

func TestParseErrors(t *testing.T) {
	for line, want := range map[string]string{
		"bye o1 1@1":                         `"bye": expected a command: away, bbo,`,
		"version 0":                          `"0": expected a whole number from 1 to`,
		"version 99":                         `"99": expected a whole number from 1 to`,
		"buy o1":                             `"o1": expected QTY@PRICE after it`,
		"buy 10@1.00":                        `"10@1.00": expected an order id`,
		"buy o1 1,000@1":                     `"1,000@1": expected QTY@PRICE`,
		"buy o1 1@1.00001":                   `"1@1.00001": expected a price`,
		"buy o1 1@1 type=mmlo":               `"type=mmlo": expected limit, pnp,`,
		"buy o1 1@1 colour=red":              `"colour=red": expected an option: firm=,`,
		"buy o1 1@1 tif = ioc":               `"tif": expected tif=VALUE`,
		"buy o1 1@1 tif=ioc tif=day":         `"tif=day": expected each option only once`,
		"buy o1 1@1 stp-by=sub:":             `"stp-by=sub:": expected mpid,`,
		"quote F hold 1@1":                   `"hold": expected buy or sell`,
		"cancel o1 o2":                       `"o2": expected the end of the line`,
		"away 1@1.005 -":                     `"1@1.005": expected a price on the symbol's grid`,
		"away -":                             `"-": expected QTY@OFFER or - after it`,
		"last 0":                             `"0": expected a price above 0`,
		"wait soon":                          `"soon": expected a whole number`,
		"cube c buy 1@1 stop=1 auto-match=1": `"auto-match=1": expected only one of`,
		"strategy S buy 1 Y":                 `"Y": expected a declared series`,
		"strategy S buy 1 X sell 1 X":        `"S": a leg must be an options series`,
		"limits F credit=-1":                 `"credit=-1": expected dollars`,
		"venue orders=0":                     `"orders=0": expected a whole number from 1`,
		"clock noon":                         `"noon": expected a time such as`,
		"clock 1969-12-31T23:59:59Z":         `"1969-12-31T23:59:59Z": expected a time`,
		"buy o1 1@1 replaces=F.bid":          `"replaces=F.bid": expected no quote's id`,
		"symbol Y cap-one=2":                 `"cap-one=2": expected a value such as 2/3`,
		"symbol Y cube-time=0.0000001":       `"cube-time=0.0000001": expected milliseconds`,
		"quote-limits F window=0 trades=1":   `"window=0": expected a window above 0`,
		"kill-switch F":                      `"F": expected on or off after it`,
		"saved buy a 1@1.005":                `"1.005": expected a price on the symbol's grid`,
		"saved buy a 9@1 show=1":             `the saved lines of "X" do not make a book`,
		"saved trades 2027-01-04T15:00:00Z":  `"trades": expected a line "saved quote-limits"`,
		"saved limits F open=1e9":            `"open=1e9": expected dollars`,
		"use Y":                              `"Y": expected a declared symbol`,
		"symbol X":                           `"X": expected a new symbol`,
		"symbol Y tick=cent rules=nyse":      `"rules=nyse": expected price-time,`,
		"symbol Y primary-weight=0":          `"primary-weight=0": expected a whole number from 1`,
		"firm F role=customer":               `"F": expected a new firm; line 1`,
	} {
		status, out, errs := run(Options{}, "firm F\nsymbol X\n"+line)
		if status != statusBadFile || out != "" || !strings.HasPrefix(errs, "<stdin>:3: "+want) {
			t.Errorf("%s: status %d, %q", line, status, errs)
		}
	}
	if _, _, errs := run(Options{}, "book"); !strings.Contains(errs, `:1: "book": expected a line "symbol NAME"`) {
		t.Errorf("no symbol: %q", errs)
	}
	if _, _, errs := run(Options{}, "symbol X\nbook\nsaved book"); !strings.Contains(errs, `:3: "saved": expected no "saved" line after`) {
		t.Errorf("a late saved line: %q", errs)
	}
}

func TestSavedTotalsMayExceedAPrice(t *testing.T) {
	for _, total := range []saved.Total{{Low: 1}, {Low: 12_500}, {High: 1}, {High: math.MaxUint64, Low: math.MaxUint64}} {
		p, text := newParser("test", false), totalText("open", total)
		if got := p.total(strings.TrimPrefix(text, " open=")); got != total || p.err != nil {
			t.Errorf("%q is read as %v, %v", text, got, p.err)
		}
	}
}

func TestSpellingChangesNothing(t *testing.T) {
	const text = "\xef\xbb\xbf SYMBOL\tx Rules=ARCA-OPTIONS\r\nAway - 5@$2.2\rBUY Ab 1@2.25 TYPE=RPNP#note\r\n" +
		" >REST  Ab\t1@$2.2 Display=2.1900 # fine\r\nCancel ab\r\n> reject ab UNKNOWN-ORDER"
	if status, out, errs := run(Options{Mode: Check}, text); status != statusFine {
		t.Errorf("%s%s", out, errs)
	}
}

func TestMismatchReport(t *testing.T) {
	const text = "> rest a 1@1.00\nsymbol X\nsell a 1@1\n> rest A 1@1.00\nbuy b 3@1\n> trade 1@1.00 b a\n"
	const want = "<stdin>:1: events before any command\n  - > rest a 1@1.00\n" +
		"<stdin>:3: sell a 1@1\n  - > rest A 1@1.00\n  + > rest a 1@1.00\n" +
		"<stdin>:5: buy b 3@1\n  + > rest b 2@1.00\n"
	if status, out, _ := run(Options{Mode: Check}, text); status != statusMismatch || out != want {
		t.Errorf("status %d\n%s", status, out)
	}
	if status, out, errs := run(Options{Mode: Check}, text, "missing.scn", stdinPath); status != statusBadFile ||
		out != want || !strings.Contains(errs, "missing.scn") {
		t.Errorf("after a missing file: status %d\n%s%s", status, out, errs)
	}
}

func TestUpdateKeepsCommentsAndForm(t *testing.T) {
	const (
		before = "# é\nsymbol X\nsell a 1@1 # one\n# two\n>  rest a 1@$1\n> bbo - - # three\nbuy b 3@1\n> rest b 3@1.00 # four\n\nbbo\n"
		after  = "# é\nsymbol X\nsell a 1@1 # one\n# two\n>  rest a 1@$1\n# three\nbuy b 3@1\n> trade 1@1.00 b a # four\n> rest b 2@1.00\n\nbbo\n> bbo 2@1.00 -\n"
	)
	for _, form := range []string{"\n", "\r\n", "\r", "\xef\xbb\xbf\r\n", "\xff\xfe\r\x00\n\x00", "\xfe\xff\x00\n"} {
		folder := t.TempDir()
		path, link := filepath.Join(folder, "a.scn"), filepath.Join(folder, "link.scn")
		old, _ := textfile.EncodeLike([]byte(form), []byte(before))
		want, _ := textfile.EncodeLike([]byte(form), []byte(after))
		if os.WriteFile(path, old, 0o700) != nil || os.Symlink(path, link) != nil {
			t.Fatal("cannot write the file")
		}
		status, _, errs := run(Options{Mode: Update}, "", link)
		if got, _ := os.ReadFile(path); status != statusFine || !slices.Equal(got, want) {
			t.Errorf("form %q: got %q %s", form, got, errs)
		}
		info, err := os.Stat(path)
		if left, _ := os.ReadDir(folder); err != nil || info.Mode().Perm() != 0o700 || len(left) != 2 {
			t.Errorf("form %q: the mode changed or a file is left over", form)
		}
	}
}

func TestNoFileFillsTheMatcher(t *testing.T) {
	var text strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&text, "symbol S%d tick=unit\nbuy a 9@0.0001 show=1\nbuy b 9@999999 show=1\nreplace b 9@%d\n", i, 1+i*400)
	}
	if status, out, errs := run(Options{}, text.String()); status != statusFine || strings.Count(out, "> rest") != 6000 {
		t.Errorf("status %d, %d orders rest, %s", status, strings.Count(out, "> rest"), errs)
	}
}

// Whatever parses must play, meet no limit, and print as a file that checks.
func FuzzScenario(f *testing.F) {
	for _, folder := range []string{"../../scenarios/filings", "../../scenarios/rules", "testdata"} {
		for _, text := range sharedtest.Scenarios(f, folder) {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		status, printed, errs := run(Options{Explain: true}, text)
		if strings.Contains(errs, errFull.Error()) {
			t.Fatal(errs)
		} else if status != statusFine {
			return
		}
		_, updated, _ := run(Options{Mode: Update}, text)
		for _, output := range []string{printed, updated} {
			if status, out, errs := run(Options{Mode: Check}, output); status != statusFine {
				t.Fatalf("%s%s", out, errs)
			}
		}
	})
}

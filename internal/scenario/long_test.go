package scenario

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/curb/curb/core"
)

// repeated returns a line for each number up to count.
func repeated(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format+"\n", i)
	}
	return text.String()
}

// longScenario is more than a pipe's copy or the output keeps in memory.
func longScenario() string {
	return "symbol X\n" + repeated(20_000, "buy o%[1]d 1@1\n> rest o%[1]d 1@1.00\ncancel o%[1]d\n> cancel o%[1]d 1 user")
}

func TestALongPipePlaysAndLeavesNothingBehind(t *testing.T) {
	folder, text := t.TempDir(), longScenario()
	t.Setenv("TMPDIR", folder)
	if status, out, errs := run(Options{}, text); status != statusFine || out != text {
		t.Errorf("status %d, %d bytes, %s", status, len(out), errs)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%s is left", left[0].Name())
	}
	t.Setenv("TMPDIR", filepath.Join(folder, "missing"))
	if status, _, errs := run(Options{}, text); status != statusBadFile || !strings.Contains(errs, "TMPDIR") {
		t.Errorf("with no temporary folder: status %d, %s", status, errs)
	}
}

func TestALateFaultPrintsAndUpdatesNothing(t *testing.T) {
	path, text := filepath.Join(t.TempDir(), "long.scn"), "> stray\n"+longScenario()
	for _, c := range []struct {
		last  string
		modes []Mode
	}{
		{"nonsense", []Mode{Print, Check, Update}},
		{"venue\nsymbol Y\nsaved buy a 0@1", []Mode{Check, Update}}, // This shows only when it is played.
	} {
		if err := os.WriteFile(path, []byte(text+c.last), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, mode := range c.modes {
			status, out, errs := run(Options{Mode: mode}, "", path)
			if where := fmt.Sprintf("%s:%d: ", path, strings.Count(text+c.last, "\n")+1); status != statusBadFile || out != "" || !strings.HasPrefix(errs, where) {
				t.Errorf("mode %d: status %d, %d bytes, %s", mode, status, len(out), errs)
			}
		}
		after, _ := os.ReadFile(path)
		if left, _ := os.ReadDir(filepath.Dir(path)); string(after) != text+c.last || len(left) != 1 {
			t.Error("the file changed, or a copy is left over")
		}
	}
}

func TestStandardInputMayBeAFileThatIsPartlyRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "in.scn")
	if err := os.WriteFile(path, []byte("skipped\nsymbol X\nbbo\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	_, _ = f.Seek(int64(len("skipped\n")), io.SeekStart)
	var out strings.Builder
	if status := Run([]string{stdinPath, stdinPath}, Options{Stdin: f, Stdout: &out, Stderr: &out}); status != statusFine || out.String() != "symbol X\nbbo\n> bbo - -\n" {
		t.Errorf("status %d\n%s", status, &out)
	}
}

// measuring notes the most that a direct backend and its script come to hold.
type measuring struct {
	*direct
	mostNames *int
}

func (m measuring) Play(c Command) error {
	*m.mostNames = max(*m.mostNames, len(m.script.OrderNames))
	return m.direct.Play(c)
}

func TestMemoryFollowsTheOpenOrders(t *testing.T) {
	var d *direct
	mostNames := 0
	open := func(s *Script, t *Transcript) (_ Backend, err error) {
		d, err = newDirect(s, t, false)
		return measuring{d, &mostNames}, err
	}
	text := "symbol Y\nbuy kept 1@1\n> rest kept 1@1.00\n" + longScenario() + "use Y\ncancel kept\n> cancel kept 1 user\n"
	if status, out, errs := run(Options{Mode: Check, Backend: open}, text); status != statusFine || mostNames > 5000 || d.room > 5000 {
		t.Errorf("status %d, %d names, room for %d\n%s%s", status, mostNames, d.room, out, errs)
	}
}

func TestTheMatcherGrowsAndKeepsItsQueues(t *testing.T) {
	const orders = 3 * firstRoom
	text := "symbol X\nlimits F credit=1000000\n" + repeated(orders, "buy o%[1]d 1@1 firm=F\n> rest o%[1]d 1@1.00") +
		fmt.Sprintf("exposure F\n> exposure F open=%d executed=0\nsell s %[1]d@1\n", orders) + repeated(orders, "> trade 1@1.00 s o%d")
	if status, out, errs := run(Options{Mode: Check}, text); status != statusFine {
		t.Errorf("%s%s", out, errs)
	}
}

// cramped is a backend whose matcher is always full.
type cramped struct {
	Backend
	transcript *Transcript
}

func (c cramped) Play(Command) error {
	c.transcript.Record([]core.Event{{Kind: core.Reject, Reason: core.Capacity}})
	return nil
}

func TestALimitThatTheFileDoesNotStateIsAnError(t *testing.T) {
	open := func(s *Script, t *Transcript) (Backend, error) {
		b, err := OpenDirect(s, t)
		return cramped{b, t}, err
	}
	if status, out, errs := run(Options{Backend: open}, "symbol X\nbuy a 1@1\n"); status != statusBadFile || out != "" || errs != "<stdin>:2: "+errFull.Error()+"\n" {
		t.Errorf("status %d\n%s%s", status, out, errs)
	}
}

func TestAHugeMismatchIsAbridged(t *testing.T) {
	const count = maxExcerptBytes / 16
	status, out, _ := run(Options{Mode: Check}, "symbol X\nbuy a 1@1\n"+repeated(count, "> rest a %d@2.00"))
	if want := fmt.Sprintf("  - > rest a 9@2.00\n  - and %d more\n  + > rest a 1@1.00\n", count-maxDiffLines); status != statusMismatch || !strings.HasSuffix(out, want) {
		t.Errorf("status %d\n%.1000s", status, out)
	}
}

func TestALongRunStopsWithItsContext(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	if status, out, errs := run(Options{Context: ctx}, longScenario(), stdinPath, "other.scn"); status != statusBadFile || out != "" || errs != "<stdin>: interrupted\n" {
		t.Errorf("status %d, %d bytes, %s", status, len(out), errs)
	}
}

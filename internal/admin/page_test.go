package admin

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/curb/curb/wire/pillar"
)

func browser(t *testing.T) context.Context {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path == "" {
			path, _ = exec.LookPath(name)
		}
	}
	if path == "" && os.Getenv("CI") == "true" {
		t.Fatal("chromium is not on PATH")
	} else if path == "" {
		t.Skip("chromium is not on PATH")
	}
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	}
	for _, flag := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update",
		"disable-sync", "disable-dev-shm-usage",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	do(ctx, t, chromedp.Navigate("about:blank"))
	return ctx
}

func do(ctx context.Context, t *testing.T, steps ...chromedp.Action[chromedp.Void]) {
	t.Helper()
	if err := chromedp.Do(ctx, steps...); err != nil {
		t.Fatal(err)
	}
}

// shows waits until an element's text, with single spaces, contains want.
func shows(ctx context.Context, t *testing.T, selector, want string) {
	t.Helper()
	var text string
	for deadline := time.Now().Add(30 * time.Second); !strings.Contains(text, want); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s shows %q, without %q", selector, text, want)
		}
		text = must(chromedp.Run(ctx, chromedp.Evaluate[string](fmt.Sprintf("document.querySelector(%q).innerText", selector))))
		text = strings.Join(strings.Fields(text), " ")
	}
}

func TestPage(t *testing.T) {
	ctx := browser(t)
	var many strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&many, "[[symbol]]\nname = \"S%04d\"\nid = %d\n", i, 1000+i)
	}
	r := start(t, Config{}, many.String())
	c := r.login(alice, pillar.XASE)
	r.trade(c, order(1, pillar.SideBuy, 1200, "9.99"), order(1, pillar.SideSell, 300, "10.02"))

	do(ctx, t, chromedp.Navigate("http://"+r.web.Addr()+"/"))
	shows(ctx, t, "#ladder", "10.02 300 spread 0.03 1,200 9.99")
	shows(ctx, t, "#sessions", alice+" XASE AAA trading 1 2")
	shows(ctx, t, "#charts", "Any CPU shard-0 · match")

	r.trade(c, order(1, pillar.SideSell, 700, "9.99"))
	shows(ctx, t, "#trades", "sell 700 9.99")
	shows(ctx, t, "#ladder", "500 9.99")

	do(ctx, t, chromedp.SendKeys("#search", "s19"))
	shows(ctx, t, "#matches", "S1911 XASE 88 more")
	do(ctx, t, chromedp.SendKeys("#search", "99\r"))
	shows(ctx, t, "#symbol", "S1999")
	do(ctx, t, chromedp.SendKeys("#search", "<img"))
	shows(ctx, t, "#match-0", markup)
	// A later answer may replace the element, so it is clicked by its place.
	at := must(chromedp.Run(ctx, chromedp.Evaluate[[]float64](`(box => [box.x, box.y])(document.querySelector("#match-0").getBoundingClientRect())`)))
	do(ctx, t, chromedp.MouseClickXY(at[0]+5, at[1]+5))
	shows(ctx, t, "#symbol", markup)
	must(Post[Done](ctx, r.ctl, "halt", Target{Symbol: markup}))
	shows(ctx, t, "#state", "halted")

	const check = `[document.querySelectorAll("main b, main img").length,
		performance.getEntriesByType("resource").filter(e => !e.name.startsWith(location.origin)).length,
		[...document.querySelectorAll("path")].some(p => /^M[\d.]+ [\d.]+/.test(p.getAttribute("d")))].join()`
	if got := must(chromedp.Run(ctx, chromedp.Evaluate[string](check))); got != "0,0,true" {
		t.Errorf("elements from names, outside assets, a drawn line: %s", got)
	}
	r.web.Close()
	shows(ctx, t, "#health", "no answer")
}

func TestAnotherSiteGetsNothing(t *testing.T) {
	ctx := browser(t)
	r := start(t, Config{}, "")
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><body><script>
			Promise.allSettled([
				fetch("%s/api/status"),
				fetch("%[1]s/api/halt", {method: "POST", mode: "no-cors", body: '{"symbol":"XYZ"}'}),
				fetch("%[1]s/api/halt", {method: "POST", headers: {Authorization: %q}, body: '{"symbol":"XYZ"}'}),
			]).then(all => document.body.textContent = all.map(one => one.status).join())</script>`, "http://"+r.web.Addr(), r.bearer())
	}))
	defer other.Close()
	do(ctx, t, chromedp.Navigate(other.URL))
	shows(ctx, t, "body", "rejected,rejected,rejected")
	if state := r.book("XYZ", "").State; state != "open" {
		t.Errorf("XYZ is %s", state)
	}
}

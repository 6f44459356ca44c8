package main

import (
	"errors"
	"io"
	"mime"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// releasedRequests use every released route, query parameter and request key, in an
// order in which they can succeed. The venue ignores a query parameter that it does
// not know, so some carry a wrong value, to show that they are read.
var releasedRequests = []string{
	`GET /`,
	`GET /page/icon.svg`,
	`GET /healthz`,
	`GET /readyz`,
	`GET /metrics`,
	`GET /debug/pprof/`,
	`GET /debug/pprof/profile?seconds=1`,
	`GET /debug/pprof/trace?seconds=0.001`,
	`GET /api/status`,
	`GET /api/latency`,
	`GET /api/sessions`,
	`GET /api/sessions?limit=0`,
	`GET /api/symbols?q=on&limit=1`,
	`GET /api/symbols?limit=0`,
	`POST /api/away {"symbol":"ONE","market":"XASE","bid":{"price":"0.90","size":5},"offer":{"price":"1.10","size":5}}`,
	`POST /api/last {"symbol":"ONE","market":"XASE","price":"1.00"}`,
	`GET /api/book?symbol=ONE&market=XASE&levels=5`,
	`GET /api/book?symbol=ONE&market=ARCO`,
	`GET /api/book?symbol=ONE&levels=0`,
	`POST /api/book {"symbol":"ONE","market":"XASE","levels":5}`,
	`POST /api/list {"table":"name='NEW'\nid=9"}`,
	`POST /api/halt {"symbol":"ONE","market":"XASE"}`,
	`POST /api/open {"symbol":"ONE","market":"XASE"}`,
	`POST /api/cancel {"firm":"AAA"}`,
	`POST /api/close {"market":"all"}`,
	`POST /api/next-day`,
	`POST /api/snapshot`,
}

func TestReleasedRoutesAndMetricsRemain(t *testing.T) {
	p := busyVenue(t, "--pprof")
	metrics := facts{}
	metrics.addMetrics(p, "venue")
	metrics.expectReleased(t, "metrics.txt")

	routes := facts{}
	for _, request := range releasedRequests {
		routes.addAnswer(p, request)
	}
	routes.addJSON(t, "admin.json", readText(t, p.data, "admin.json"))
	routes.expectReleased(t, "routes.txt")
}

func TestReleasedCtlJSONRemains(t *testing.T) {
	p, keys := busyVenue(t), facts{}
	for _, line := range []string{
		"status", "sessions", "symbols", "away ONE --bid 5@0.90 --offer 5@1.10", "last ONE 1.00", "book ONE", "book ONE --whole",
		"list NEW --id 9 --rules price-time", "halt ONE", "open ONE", "cancel AAA", "close --market all", "next-day", "snapshot",
	} {
		keys.addJSON(t, "curb ctl "+line, p.ctl(strings.Fields(line)...))
	}
	keys.expectReleased(t, "ctl.txt")
}

func TestReleasedClusterRoutesAndMetricsRemain(t *testing.T) {
	s := clusterSite(t, crashVenue)
	flags := []string{"--cluster", natstest.Start(t, 1<<20).URL, longLease, s.adminOnAFreePort()}
	primary := s.member(natstest.Addr(t)).launch(flags...)
	primary.await("msg=listening")
	// A standby does not log its admin address.
	standbyAdmin := natstest.Addr(t)
	s.member(natstest.Addr(t)).launch(append(flags, "--admin", standbyAdmin)...).await("standing by")

	seen, standby := facts{}, adminServer{s, "http://" + standbyAdmin}
	seen.addMetrics(adminServer{s, primary.adminURL()}, "primary")
	seen.addMetrics(standby, "standby")
	for _, request := range []string{"GET /healthz", "GET /readyz", "GET /metrics", "GET /api/status"} {
		seen.addAnswer(standby, request)
	}
	seen.expectReleased(t, "cluster.txt")
}

// adminServer is the HTTP side of a site's running venue.
type adminServer struct {
	*site
	url string
}

// busyVenue has a feed, both sides of a book, a trade and a reject, since answers
// leave out what has never happened.
func busyVenue(t *testing.T, flags ...string) adminServer {
	s := programSite(t, crashVenue)
	s.data = t.TempDir()
	subscriber, err := net.ListenPacket("udp4", "127.0.0.1:0")
	s.must(err)
	t.Cleanup(func() { _ = subscriber.Close() })
	p := s.serveWithAdmin(append(flags, "--feed", subscriber.LocalAddr().String())...)

	c := s.dialMarket("alice", pillar.XASE)
	for _, o := range []client.Order{
		{SymbolID: 1, Side: pillar.SideBuy, Price: 100 * centPrice, Qty: 10},
		{SymbolID: 1, Side: pillar.SideSell, Price: 101 * centPrice, Qty: 10},
		{SymbolID: 1, Side: pillar.SideSell, Price: 100 * centPrice, Qty: 1},
		{SymbolID: 1, Side: pillar.SideSell, Price: 100 * centPrice, Qty: 0},
	} {
		_, err := c.NewOrder(&o)
		s.must(errors.Join(err, c.Flush()))
	}
	for kind := client.KindOther; kind != client.KindRejected; {
		kind = s.nextEvent(c).Kind
	}
	s.must(c.Close())
	return adminServer{s, p.adminURL()}
}

// ask sends a request that is written as its method, its path and any body.
func (a adminServer) ask(request string) (status int, mediaType, body string) {
	a.t.Helper()
	method, rest, _ := strings.Cut(request, " ")
	path, content, _ := strings.Cut(rest, " ")
	r, err := http.NewRequestWithContext(a.t.Context(), method, a.url+path, strings.NewReader(content))
	a.must(err)
	if method != http.MethodGet {
		r.Header.Set("Authorization", "Bearer "+releasedToken)
	}
	response, err := (&http.Client{Timeout: crashPatience}).Do(r)
	a.must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	a.must(err)
	mediaType, _, err = mime.ParseMediaType(response.Header.Get("Content-Type"))
	a.must(err)
	return response.StatusCode, mediaType, string(text)
}

func (f facts) addAnswer(a adminServer, request string) {
	a.t.Helper()
	status, mediaType, body := a.ask(request)
	route, _, _ := strings.Cut(request, " {")
	f.add("%s: %d %s", route, status, mediaType)
	if mediaType == "application/json" {
		f.addJSON(a.t, route, body)
	}
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (curb_\w+|go_goroutines|process_cpu_seconds_total) (\w+)$`)
	metricLabels = regexp.MustCompile(`(?m)^(curb_\w+)\{(.*)\} `)
	metricLabel  = regexp.MustCompile(`(\w+)="([^"]*)"`)
)

// addMetrics adds the type and the labels of each of curb's metrics. One metric
// stands for each of the two sets that Prometheus's library supplies.
func (f facts) addMetrics(a adminServer, role string) {
	a.t.Helper()
	_, _, page := a.ask("GET /metrics")
	for _, metric := range metricType.FindAllStringSubmatch(page, -1) {
		f.add("%s: %s is a %s", role, metric[1], metric[2])
	}
	for _, sample := range metricLabels.FindAllStringSubmatch(page, -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(sample[2], -1) {
			f.add("%s: %s has the label %s", role, sample[1], label[1])
			// These two take words that a query would spell out.
			if label[1] == "stage" || label[1] == "ring" {
				f.add("%s: %s has %s", role, sample[1], label[0])
			}
		}
	}
}

package venue

import (
	"strings"
	"testing"
	"time"
)

func TestFeedSettings(t *testing.T) {
	equal(t, Sample().Feed.On(), false)
	f := mustParse(t, SampleText+"[feed]\nlinger='2ms'\n[feed.arco-top]\nlines=['localhost:1','239.0.0.1:2']\nrefresh=[':3']").Feed
	top := f.Channels[ARCOTop]
	equal(t, []string{top.Lines[0].String(), top.Lines[1].String(), top.Refresh[0].String(), f.Requests},
		[]string{"127.0.0.1:1", "239.0.0.1:2", "127.0.0.1:3", "127.0.0.1:9410"})
	equal(t, f.Linger, 2*time.Millisecond)
	equal(t, f.SetEquitiesLine("127.0.0.1:3") != nil, true)
	equal(t, f.SetEquitiesLine("127.0.0.1:4") == nil, true)
	for text, want := range map[string]string{
		"[feed.xase]":                                              "missing",
		"[feed.xase]\nlines=[]":                                    "one or two",
		"[feed.xase]\nlines=['[::1]:5']":                           "IPv4",
		"[feed.xase]\nlines=['0.0.0.0:5']":                         "IPv4",
		"[feed]\nrequests='9410'":                                  "host and port",
		"[feed]\nhistory=5":                                        "1024",
		"[feed.deep]\nlines=[':5']":                                "unknown key",
		"[feed.xase]\nlines=[':5']\n[feed.amxo-top]\nlines=[':5']": "also an address of feed.xase",
	} {
		if _, err := Parse("v", []byte(SampleText+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestTheSampleFeedHasDedicatedRecoveryLines(t *testing.T) {
	_, commented, _ := strings.Cut(SampleText, "# [feed]")
	commented, _, _ = strings.Cut(commented, "\n\n")
	for _, c := range mustParse(t, SampleText+"[feed]"+strings.ReplaceAll(commented, "\n# ", "\n")).Feed.Channels {
		distinct := map[Lines]bool{{}: true, c.Lines: true, c.Retransmit: true, c.Refresh: true}
		equal(t, len(distinct), 4)
	}
}

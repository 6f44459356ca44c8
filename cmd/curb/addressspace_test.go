package main

import (
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/internal/venue"
)

func TestInputBeyondARealLimitIsRefusedInOneLine(t *testing.T) {
	if info, _ := debug.ReadBuildInfo(); runtime.GOOS != "linux" || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("it needs Linux, and the race detector cannot run in a limited address space")
	}
	s := programSite(t, "")
	program := s.binary
	s.binary = "/bin/sh"
	refuses := func(limit, says string, args ...string) {
		t.Helper()
		s.curb(1, `\Acurb: .*`+says+`.*\n\z`, append([]string{"-c", "ulimit " + limit + ` && exec "$@"`, "sh", program}, args...)...)
	}
	serve := []string{"serve", "--admin=off", "--listen=127.0.0.1:0", "--config", s.file}

	s.configure("a = [" + strings.Repeat("1,", 15_000_000) + "]")
	refuses("-v 4194304", "the file is too large", serve...)
	s.configure(venue.SampleText + "\n[limits]\norders = 16777216\n")
	refuses("-v 4194304", `needs 5\.\d+ GiB .*ulimit -v.* lower limits.orders`, serve...)
	refuses("-d 2097152", `ulimit -d.* lower limits.orders`, append(serve, "--no-pin")...)
	refuses("-v 4194304", "lower --loops or --shards", "demo", "--loops=64", "--shards=64")
	refuses("-v 4194304", "lower --messages or --scale", "bench", "core", "--messages=30000000")
}

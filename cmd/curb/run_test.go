package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// refusesWhatMemoryCannotHold needs the built program, since the race detector cannot run in a
// limited address space.
func refusesWhatMemoryCannotHold(s *site) {
	if runtime.GOOS != "linux" {
		s.t.Skip("curb knows how much memory is left only on Linux")
	}
	limited, file := &site{t: s.t, binary: "sh"}, filepath.Join(s.t.TempDir(), "large.scn")
	for _, c := range []struct {
		mode, line string
		count      int
	}{
		{"--check", "symbol S%d\n", 2_000_000},
		{"--wire", "buy a 1@1 tif=ioc firm=F%d\n", 30_000},
	} {
		var text strings.Builder
		text.WriteString("symbol X\n")
		for i := range c.count {
			fmt.Fprintf(&text, c.line, i)
		}
		s.must(os.WriteFile(file, []byte(text.String()), 0o600))
		limited.curb(2, `^.*large\.scn.*needs more memory.*\n$`, "-c", `ulimit -v 4194304 && exec "$@"`, "sh", s.binary, "run", c.mode, file)
	}
}

package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
)

// release is set by the linker for a release archive.
var release string

type versionCommand struct{}

func (*versionCommand) Run(c *console) error {
	version := release
	if info, ok := debug.ReadBuildInfo(); ok {
		version = cmp.Or(version, info.Main.Version)
	}
	_, err := fmt.Fprintf(c.out, "curb %s, %s %s/%s, data format %d, rules version %d\n",
		cmp.Or(version, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH, journal.FormatVersion, command.LatestRules().Version)
	return err
}

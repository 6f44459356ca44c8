package scenario

import (
	"fmt"

	"github.com/curb/curb/core"
)

// versions gives the matcher's corrections under each version of the rules, from
// version 1. It repeats a column of command.Versions, which is in a layer above
// this package. A test in package dump keeps the two alike.
var versions = [...]core.Corrections{0, core.AllCorrections}

// LatestVersion is the version of the rules that a file runs under until it names
// another.
const LatestVersion = len(versions)

// UseVersion has the commands after it run under one version of the rules, from 1
// to LatestVersion. The books carry on as they stand.
type UseVersion struct{ Version int }

// Corrections returns those that the matcher has under this version.
func (c UseVersion) Corrections() core.Corrections { return versions[c.Version-1] }

// apply is never reached by a Backend that knows the command, since a matcher keeps
// the rules that it was made with.
func (c UseVersion) apply(*core.Matcher, *Transcript) error {
	return fmt.Errorf("a running matcher cannot move to version %d of the rules", c.Version)
}

// VersionLine returns the command that selects a version of the rules.
func VersionLine(version int) string { return fmt.Sprintf("version %d", version) }

func (p *parser) version() Command {
	return UseVersion{int(p.count(p.next("a version of the rules"), 1, uint32(LatestVersion)))}
}

func (d *direct) useVersion(c UseVersion) error {
	without := core.AllCorrections &^ c.Corrections()
	if without == d.without {
		return nil
	}
	d.without = without
	return d.moveToNewMatcher()
}

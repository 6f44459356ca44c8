package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/curb/curb/core"
)

// maxDiffLines is the most lines shown from each side of one mismatch.
const maxDiffLines = 10

// idPositions returns which words of an event are ids or names, counting the
// event's kind as word 0. They keep their letter case, unlike keywords.
func idPositions(kind string) []int {
	switch kind {
	case "trade":
		return []int{2, 3}
	case "leg":
		return []int{1, 4, 5}
	case "bbo", "auction", "imbalance", "state":
		return nil
	}
	return []int{1}
}

// canonical respells an event line from a file as the printer would spell it, so
// that letter case, spacing, comments and the form of a price cause no mismatch.
func canonical(line string) string {
	content, _ := cutComment(line)
	words := strings.Fields(strings.TrimPrefix(strings.TrimSpace(content), eventMark))
	for i, word := range words {
		if slices.Contains(idPositions(words[0]), i) {
			continue
		}
		words[i] = strings.ToLower(word)
		// An imbalance's named numbers are sizes, not prices.
		if at := strings.IndexAny(words[i], "@=") + 1; at > 0 && (words[0] != "imbalance" || words[i][at-1] == '@') {
			if price, err := core.ParsePrice(words[i][at:]); err == nil {
				words[i] = words[i][:at] + price.String()
			}
		}
	}
	return eventMark + " " + strings.Join(words, " ")
}

// events returns the events that the file expects and those that happened.
func (s *step) events() (want, got []string) {
	for _, line := range s.after {
		if isEvent(line) {
			want = append(want, canonical(line))
		}
	}
	return want, slices.DeleteFunc(slices.Clone(s.got), isNote)
}

// mismatches returns a report of each command whose events differ from those in
// the file, with the command's notes if it has any. It is empty if all agree.
func (s *Script) mismatches() []byte {
	var out []byte
	for i := range s.steps {
		step := &s.steps[i]
		want, got := step.events()
		if slices.Equal(want, got) {
			continue
		}
		if i == 0 {
			out = fmt.Appendf(out, "%s:%d: events before any command\n", s.Name, slices.IndexFunc(step.after, isEvent)+1)
		} else {
			out = fmt.Appendf(out, "%s:%d: %s\n", s.Name, step.line, strings.TrimSpace(step.text))
		}
		out = append(out, Diff(want, got)...)
		out = appendDiff(out, " ", slices.DeleteFunc(slices.Clone(step.got), isEvent))
	}
	return out
}

// Diff shows where two lists of lines differ: first those of want, marked "-", and
// then those of got, marked "+". It leaves out the lines that both lists start or
// end with, and abridges a long difference.
func Diff(want, got []string) string {
	missing, extra := trimCommon(want, got)
	return string(appendDiff(appendDiff(nil, "-", missing), "+", extra))
}

// trimCommon drops the lines that both lists start or end with.
func trimCommon(a, b []string) ([]string, []string) {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return a, b
}

// appendDiff appends one side of a difference, with sign before each line.
func appendDiff(out []byte, sign string, lines []string) []byte {
	for i, line := range lines {
		if i == maxDiffLines {
			return fmt.Appendf(out, "  %s and %d more\n", sign, len(lines)-i)
		}
		out = fmt.Appendf(out, "  %s %s\n", sign, line)
	}
	return out
}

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
	words := appendWords(nil, strings.TrimPrefix(strings.TrimSpace(content), eventMark))
	for i, word := range words {
		if slices.Contains(idPositions(words[0]), i) {
			continue
		}
		words[i] = strings.ToLower(word)
		// The named numbers of an imbalance and a route are sizes, not prices.
		namesSizes := words[0] == "imbalance" || words[0] == "route"
		if at := strings.IndexAny(words[i], "@=") + 1; at > 0 && (!namesSizes || words[i][at-1] == '@') {
			if price, err := core.ParsePrice(words[i][at:]); err == nil {
				words[i] = words[i][:at] + price.String()
			}
		}
	}
	return eventMark + " " + strings.Join(words, " ")
}

// means reports whether a line of a file stands for an event as the printer spells it.
func means(line, event string) bool { return line == event || canonical(line) == event }

// checker is the view that reports each command whose events differ from those in the
// file, with the command's notes if it has any.
type checker struct {
	name   string
	file   *reader
	out    output
	failed bool

	line    int
	command string
	// want and got have the step's events from the first that differs.
	want, got, notes excerpt
}

func (v *checker) begin(line int, command string) {
	v.line, v.command, v.want, v.got, v.notes = line, command, excerpt{}, excerpt{}, excerpt{}
}

// expected returns the step's next event line in the file, or false if it has no more.
func (v *checker) expected() (line string, ok bool) {
	for line, ok = v.file.following(); ok && !isEvent(line); {
		line, ok = v.file.following()
	}
	return line, ok
}

func (v *checker) add(line string) {
	if isNote(line) {
		v.notes.add(line)
		return
	}
	if v.got.count == 0 {
		want, ok := v.expected()
		if ok && means(want, line) {
			return
		} else if ok {
			v.want.add(canonical(want))
		}
	}
	v.got.add(line)
}

func (v *checker) end() error {
	for want, ok := v.expected(); ok; want, ok = v.expected() {
		if v.line == 0 {
			v.line, v.command = v.file.line(), "events before any command"
		}
		if v.want.isFull() {
			v.want.count++
		} else {
			v.want.add(canonical(want))
		}
	}
	if err := v.file.err(); err != nil || v.want.count+v.got.count == 0 {
		return err
	}
	v.failed = true
	v.out.Line(fmt.Sprintf("%s:%d: %s", v.name, v.line, strings.TrimSpace(v.command)))
	if v.want.isWhole() && v.got.isWhole() {
		missing, extra := trimCommon(v.want.lines, v.got.lines)
		v.want, v.got = excerptOf(missing), excerptOf(extra)
	}
	for _, line := range slices.Concat(v.want.marked("-"), v.got.marked("+"), v.notes.marked(" ")) {
		v.out.Line(line)
	}
	return nil
}

// excerpt is the start of a list of lines, and the length of the whole list.
type excerpt struct {
	lines        []string
	count, bytes int
}

// maxExcerptBytes is where an excerpt stops. Only of a shorter difference is the end known too,
// so that the lines which are the same again there can be left out.
const maxExcerptBytes = 4 << 20

func excerptOf(lines []string) excerpt { return excerpt{lines: lines, count: len(lines)} }

func (x *excerpt) isFull() bool  { return x.bytes > maxExcerptBytes }
func (x *excerpt) isWhole() bool { return x.count == len(x.lines) }

func (x *excerpt) add(line string) {
	if x.count++; !x.isFull() {
		x.lines, x.bytes = append(x.lines, line), x.bytes+len(line)
	}
}

// marked returns one side of a difference, with sign before each line.
func (x *excerpt) marked(sign string) (lines []string) {
	for _, line := range x.lines[:min(len(x.lines), maxDiffLines)] {
		lines = append(lines, "  "+sign+" "+line)
	}
	if more := x.count - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("  %s and %d more", sign, more))
	}
	return lines
}

// Diff shows where two lists of lines differ: first those of want, marked "-", and
// then those of got, marked "+". It leaves out the lines that both lists start or
// end with, and abridges a long difference. The result has no final line end.
func Diff(want, got []string) string {
	want, got = trimCommon(want, got)
	missing, extra := excerptOf(want), excerptOf(got)
	return strings.Join(append(missing.marked("-"), extra.marked("+")...), "\n")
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

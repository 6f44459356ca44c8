package scenario

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/curb/curb/core"
)

// These commands take no arguments, so each is a whole line. For a command with
// arguments, a function such as OrderLine stands beside the code that parses it.
const (
	HaltLine    = "halt"
	OpenLine    = "open"
	CloseLine   = "close"
	NextDayLine = "next-day"
	BookLine    = "book"
)

// verbs maps the first word of a line to the function that parses the rest. One
// that only declares or selects something returns nil.
var verbs = map[string]func(*parser) Command{
	"firm":    (*parser).declareFirm,
	"symbol":  (*parser).declareSymbol,
	"use":     (*parser).use,
	"version": (*parser).version,
	"buy":     func(p *parser) Command { return p.order(core.Buy) },
	"sell":    func(p *parser) Command { return p.order(core.Sell) },
	"quote":   (*parser).quote,
	"cancel":  (*parser).cancel,
	"replace": (*parser).replace,
	"away":    (*parser).away,
	"last":    (*parser).last,
	HaltLine:  func(p *parser) Command { return Halt{p.selected().ID} },
	"bbo":     func(p *parser) Command { return BBOQuery{p.selected().ID} },
	BookLine:  func(p *parser) Command { return BookQuery{p.selected().ID} },

	OpenLine:       func(p *parser) Command { return OpenSymbol{p.selected().ID} },
	CloseLine:      func(p *parser) Command { return CloseSymbol{p.selected().ID} },
	NextDayLine:    func(p *parser) Command { return NextDay{len(p.Symbols)} },
	"state":        func(p *parser) Command { return StateQuery{p.selected().ID} },
	"imbalance":    func(p *parser) Command { return ImbalanceQuery{p.selected().ID} },
	"wait":         (*parser).wait,
	"qcc":          (*parser).qcc,
	"cube":         (*parser).cube,
	"strategy":     (*parser).declareStrategy,
	"quote-limits": (*parser).quoteLimits,
	"enable":       func(p *parser) Command { return EnableQuotes{Underlying: p.underlying(), Firm: p.riskFirm()} },
	"limits":       (*parser).limitsOfFirm,
	"restrict":     func(p *parser) Command { return Restrict{Symbol: p.selected().ID, Firm: p.riskFirm(), On: true} },
	"unrestrict":   func(p *parser) Command { return Restrict{Symbol: p.selected().ID, Firm: p.riskFirm()} },
	"kill":         func(p *parser) Command { return Kill{p.riskFirm()} },
	"reinstate":    func(p *parser) Command { return Reinstate{p.riskFirm()} },
	"exposure":     func(p *parser) Command { return ExposureQuery{p.riskFirm()} },
}

// parser reads one file. It keeps its first error and carries on with zero
// values to the end of that line, so a command's parser need not check each word.
type parser struct {
	*Script
	line  int
	words []string // the unread words of the line
	word  string   // the last one read
	err   error

	current     *Symbol
	firmNamed   map[string]*Firm
	symbolNamed map[string]*Symbol
	// numbers is the table behind the method number.
	numbers map[string]uint32
}

// parse reads a whole file, and stops at the first error. name is for messages.
func parse(name, text string) (*Script, error) {
	p := &parser{
		Script:    &Script{Name: name, steps: make([]step, 1), OrderNames: map[core.Key]string{}},
		firmNamed: map[string]*Firm{}, symbolNamed: map[string]*Symbol{}, numbers: map[string]uint32{},
	}
	for line := range strings.Lines(text) {
		p.line++
		line = strings.TrimSuffix(line, "\n")
		if content, _ := cutComment(line); isEvent(line) || strings.TrimSpace(content) == "" {
			last := &p.steps[len(p.steps)-1]
			last.after = append(last.after, line)
		} else {
			p.steps = append(p.steps, step{line: p.line, text: line, command: p.command(content)})
		}
		if p.err != nil {
			return nil, p.err
		}
	}
	return p.Script, nil
}

// command parses one line, whose comment has been cut off.
func (p *parser) command(content string) Command {
	p.words = strings.Fields(content)
	name := strings.ToLower(p.next("a command"))
	verb := verbs[name]
	if verb == nil {
		p.expect("a command: " + either(slices.Sorted(maps.Keys(verbs))))
		return nil
	}
	c := verb(p)
	if len(p.words) > 0 {
		p.failAt(p.words[0], "expected the end of the line")
	}
	return c
}

// failAt records an error about a word of the current line, unless there is an
// earlier error.
func (p *parser) failAt(word, problem string) {
	if p.err == nil {
		p.err = fmt.Errorf("%s:%d: %.80q: %s", p.Name, p.line, word, problem)
	}
}

// expect records that the last word read is not what the command needs there.
func (p *parser) expect(what string) { p.failAt(p.word, "expected "+what) }

// next reads a word that must be there. what describes it for the error message.
func (p *parser) next(what string) string {
	if len(p.words) == 0 {
		p.expect(what + " after it")
		return ""
	}
	p.word, p.words = p.words[0], p.words[1:]
	return p.word
}

// option is a NAME=VALUE word that a command takes.
type option struct {
	name string
	set  func(value string)
}

// options reads the rest of the line as NAME=VALUE words. They may come in any
// order, but each only once.
func (p *parser) options(known ...option) {
	var seen uint64
	for len(p.words) > 0 {
		name, value, _ := strings.Cut(p.next("an option"), "=")
		i := slices.IndexFunc(known, func(o option) bool { return strings.EqualFold(o.name, name) })
		switch {
		case i < 0:
			var names []string
			for _, o := range known {
				names = append(names, o.name+"=")
			}
			p.expect("an option: " + either(names))
			return
		case value == "":
			p.expect(known[i].name + "=VALUE, with no spaces")
		case seen>>i&1 != 0:
			p.expect("each option only once")
		default:
			seen |= 1 << i
			known[i].set(value)
		}
	}
}

// oneOf is choose for a value in the last word read, which it blames if no choice
// fits.
func oneOf[T fmt.Stringer](p *parser, text string, choices ...T) T {
	choice, err := choose(text, choices...)
	if err != nil {
		p.failAt(p.word, err.Error())
	}
	return choice
}

// choose returns the choice that prints as text, in any letter case. If none does,
// it returns the first, with an error that lists them all.
func choose[T fmt.Stringer](text string, choices ...T) (T, error) {
	var names []string
	for _, choice := range choices {
		if strings.EqualFold(choice.String(), text) {
			return choice, nil
		}
		names = append(names, choice.String())
	}
	return choices[0], fmt.Errorf("expected %s", either(names))
}

// either lists two or more words as "a, b or c".
func either(words []string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}

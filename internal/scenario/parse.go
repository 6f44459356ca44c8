package scenario

import (
	"cmp"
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

	CountExposureLine = "count-exposure"
)

// verbs maps the first word of a line to the function that parses the rest. One
// that only declares or selects something returns nil.
var verbs = map[string]func(*parser) Command{
	"venue":   (*parser).declareVenue,
	"saved":   (*parser).saved,
	"firm":    (*parser).declareFirm,
	"symbol":  (*parser).declareSymbol,
	"use":     (*parser).use,
	"version": (*parser).version,
	"buy":     func(p *parser) Command { return p.order(core.Buy, p.draft.arriving) },
	"sell":    func(p *parser) Command { return p.order(core.Sell, p.draft.arriving) },
	"quote":   func(p *parser) Command { return p.quote() },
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
	"clock":        func(p *parser) Command { return SetClock{p.instant(p.next("a time"))} },
	"qcc":          (*parser).qcc,
	"cube":         (*parser).cube,
	"strategy":     (*parser).declareStrategy,
	"quote-limits": func(p *parser) Command { return p.quoteLimits() },
	"enable":       (*parser).enable,
	"limits":       func(p *parser) Command { return p.limitsOfFirm() },
	"restrict":     func(p *parser) Command { return Restrict{Symbol: p.selected().ID, Firm: p.riskFirm(), On: true} },
	"unrestrict":   func(p *parser) Command { return Restrict{Symbol: p.selected().ID, Firm: p.riskFirm()} },
	"kill":         func(p *parser) Command { return Kill{p.riskFirm()} },
	"reinstate":    func(p *parser) Command { return Reinstate{p.riskFirm()} },
	"exposure":     func(p *parser) Command { return ExposureQuery{p.riskFirm()} },

	CountExposureLine:  (*parser).countExposure,
	"kill-switch":      (*parser).killSwitch,
	"cancel-firm":      (*parser).cancelFirm,
	"credit-breach":    func(p *parser) Command { return BreachCredit{p.riskFirm()} },
	"credit-reinstate": func(p *parser) Command { return ReinstateCredit{p.riskFirm()} },
	"credit-elsewhere": func(p *parser) Command { return SetElsewhere{p.riskFirm(), p.dollars(p.next("DOLLARS"))} },
}

// parser reads one file. It keeps its first error and carries on with zero
// values to the end of that line, so a command's parser need not check each word.
type parser struct {
	venueState
	line      int
	words     []string // the unread words of the line
	word      string   // the last one read
	err       error
	wordSpace [maxWords]string
	draft     draft
	venues    int // how many "venue" lines it has read

	// namesOrders is set for the reading that plays the commands. The first has no use for ids.
	namesOrders bool
	// listsSenders has Script.Senders gathered.
	listsSenders bool
}

// venueState is what a "venue" line starts afresh.
type venueState struct {
	*Script
	current     *Symbol
	firmNamed   map[string]*Firm
	symbolNamed map[string]*Symbol
	senders     map[Sender]bool
	// numbers is the table behind the method number, and keys that behind the method key.
	numbers     map[string]uint32
	keys        map[orderName]core.Key
	lastOrderID core.OrderID
	keptIDs     int // how many forgetClosed last left in keys
	// These count the "saved" lines, and those of them that are about activity limits. started is
	// set once it is too late for any.
	savedLines, savedWindows int
	started                  bool
}

// newParser takes the file's name for messages.
func newParser(name string, namesOrders bool) *parser {
	p := &parser{namesOrders: namesOrders}
	p.prepareDraft()
	p.startScript(name)
	return p
}

func (p *parser) startScript(name string) {
	p.venueState = venueState{
		Script: &Script{
			Name: name, Venue: VenueSettings{FillPercent: 100}, OrderNames: map[core.Key]string{}, windows: map[core.Watched]bool{},
		},
		firmNamed: map[string]*Firm{}, symbolNamed: map[string]*Symbol{}, senders: map[Sender]bool{},
		numbers: map[string]uint32{}, keys: map[orderName]core.Key{},
	}
}

// outline is the first reading of a file. It returns a Script for the start of the file and
// one for each "venue" line, or the first error.
func outline(file *reader, listsSenders bool) ([]*Script, error) {
	p := newParser(file.source.Name, false)
	p.listsSenders = listsSenders
	scripts := []*Script{p.Script}
	for text, ok := file.nextStep(); ok; text, ok = file.nextStep() {
		if _, starts := p.command(file.line(), text).(startVenue); starts {
			scripts = append(scripts, p.Script)
		}
		if p.err != nil {
			return nil, cmp.Or(faultNearby(file), p.err)
		}
	}
	return scripts, file.err()
}

// faultNearby reads a little further after a syntax error. If the file turns out not to be text,
// that says more than the word at fault does.
func faultNearby(file *reader) error {
	for read := 0; read < checkEveryBytes; {
		line, ok := file.lines.Next()
		if !ok {
			return file.err()
		}
		read += len(line) + 1
	}
	return nil
}

// command parses one command line.
func (p *parser) command(line int, text string) Command {
	content, _ := cutComment(text)
	p.line, p.words = line, appendWords(p.wordSpace[:0], content)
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
	switch c.(type) {
	case nil, startVenue:
		return c
	case savedLine:
	case UseVersion:
		p.started = p.started || p.savedLines > 0
	default:
		p.started = true
	}
	p.commands++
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

// flag returns an option whose value is yes or no.
func (p *parser) flag(name string, set *bool) option {
	return option{name, func(v string) { *set = oneOf[keyword](p, v, "yes", "no") == "yes" }}
}

// keyword is a choice that has no type of its own.
type keyword string

func (k keyword) String() string { return string(k) }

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
	for _, choice := range choices {
		if strings.EqualFold(choice.String(), text) {
			return choice, nil
		}
	}
	var names []string
	for _, choice := range choices {
		names = append(names, choice.String())
	}
	return choices[0], fmt.Errorf("expected %s", either(names))
}

// either lists two or more words as "a, b or c".
func either(words []string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}

package venue

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"
)

const (
	maxMistakes  = 20
	maxTableKeys = 1024
	maxKeyParts  = 8
)

// Error is one mistake in a venue file. Parse joins up to 20 of them.
type Error struct {
	File    string
	Line    int
	Key     string // dotted, such as "symbol.id"; empty on a line without one
	Problem string
}

func (e *Error) Error() string {
	if e.Key == "" {
		return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Problem)
	}
	return fmt.Sprintf("%s:%d: %s: %s", e.File, e.Line, printable(e.Key), e.Problem)
}

// printable keeps a key from the file short and free of control characters.
func printable(key string) string {
	if len(key) > 80 || !isASCII(key) {
		return fmt.Sprintf("%.80q", key)
	}
	return key
}

// document is a TOML file in which every key keeps its line, which the
// library's decoder would lose. One goroutine may use it.
type document struct {
	name     string
	text     []byte
	root     *table
	mistakes []*Error

	// start is the offset of the statement being read, from which the library counts.
	start int
	// lineAt last answered that the offset mark is on the line after markLines.
	mark, markLines int

	// checksMemory is off for a listing. short is set once memory has been refused.
	checksMemory, short bool
	nodeRoom            int // in the library's parser
}

// value is a TOML value. A table of any spelling has the kind Table, and an
// array of tables the kind Array.
type value struct {
	key     string
	line    int
	kind    unstable.Kind
	text    string
	items   []value
	table   *table
	headers bool // an array made by [[headers]], which later ones may extend
}

// readDocument parses text, which is UTF-8 with LF line ends. Mistakes of syntax are left in the result.
func readDocument(name string, text []byte, checksMemory bool) *document {
	d := &document{name: name, text: text, checksMemory: checksMemory}
	d.root = &table{doc: d, line: 1}
	var parser unstable.Parser
	for current := d.root; d.start < len(text) && len(d.mistakes) == 0; {
		s := measureStatement(text, d.start)
		if s.problem != "" {
			d.failAt(current, s.end, s.problem)
		} else if d.affordStatement(d.lineAt(s.end-1), s) {
			parser.Reset(text[d.start:s.end])
			current = d.readStatement(&parser, current)
		}
		d.start = s.end
	}
	return d
}

// readStatement returns the table that the next keys belong to.
func (d *document) readStatement(parser *unstable.Parser, current *table) *table {
	for len(d.mistakes) == 0 && parser.NextExpression() {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			d.assign(current, node)
		} else {
			current = d.header(node)
		}
	}
	if err := parser.Error(); err != nil {
		offset := len(d.text)
		if syntax, ok := errors.AsType[*unstable.ParserError](err); ok && cap(syntax.Highlight) > 0 {
			// The highlight is a part of the text, so both end at the same capacity.
			offset = min(max(cap(d.text)-cap(syntax.Highlight), 0), len(d.text))
		}
		problem := err.Error()
		// The library names only the first byte of a character such as a no-break space.
		if c, size := utf8.DecodeRune(d.text[offset:]); size > 1 {
			problem = strings.Replace(problem, fmt.Sprintf("%#U", d.text[offset]), fmt.Sprintf("%#U", c), 1)
		}
		d.failAt(current, offset, "not valid TOML: "+problem)
	}
	return current
}

// lineAt counts from the offset that it was last asked about, which is never far away.
func (d *document) lineAt(offset int) int {
	if offset >= d.mark {
		d.markLines += bytes.Count(d.text[d.mark:offset], []byte("\n"))
	} else {
		d.markLines -= bytes.Count(d.text[offset:d.mark], []byte("\n"))
	}
	d.mark = offset
	return d.markLines + 1
}

func (d *document) lineOf(node *unstable.Node) int { return d.lineAt(d.start + int(node.Raw.Offset)) }

// failAt records a mistake at an offset, under the key that its line starts with.
func (d *document) failAt(in *table, offset int, problem string) {
	offset = min(offset, len(d.text)-1)
	line, key := d.text[bytes.LastIndexByte(d.text[:offset], '\n')+1:], ""
	if name, _, found := bytes.Cut(line[:min(lineLength(line), maxTokenBytes)], []byte("=")); found {
		key = in.pathOf(string(bytes.TrimSpace(name)))
	}
	d.fail(d.lineAt(offset), key, problem)
}

// descend follows a dotted key from t, and returns the table of its last part.
// The table is nil after a mistake.
func (d *document) descend(t *table, node *unstable.Node) (parent *table, key string, line int) {
	for parts, n := node.Key(), 1; parts.Next(); n++ {
		key, line = string(parts.Node().Data), d.lineOf(parts.Node())
		if len(t.values) >= maxTableKeys || n > maxKeyParts {
			d.fail(line, t.pathOf(key), fmt.Sprintf("a table has at most %d keys, of at most %d parts", maxTableKeys, maxKeyParts))
			return nil, "", 0
		}
		// A table's values grow by doubling, which leaves as much again behind.
		if !d.afford(line, len(key)+4*valueBytes+tableBytes) {
			return nil, "", 0
		}
		if parts.IsLast() {
			break
		}
		switch v := t.find(key); {
		case v == nil:
			t.add(t.child(key, line))
			t = t.values[len(t.values)-1].table
		case v.table != nil:
			t = v.table
		case v.headers:
			t = v.items[len(v.items)-1].table
		default:
			d.repeated(t, v, line)
			return nil, "", 0
		}
	}
	return t, key, line
}

func (d *document) header(node *unstable.Node) *table {
	t, key, line := d.descend(d.root, node)
	if t == nil {
		return d.root
	}
	made, isArray := t.child(key, line), node.Kind == unstable.ArrayTable
	switch v := t.find(key); {
	case v == nil && isArray:
		t.add(value{key: key, line: line, kind: unstable.Array, headers: true, items: []value{made}})
	case v == nil:
		t.add(made)
	case v.headers && isArray:
		if grow(d, line, &v.items, 1) {
			v.items = append(v.items, made)
		}
	default:
		d.repeated(t, v, line)
	}
	return made.table
}

func (d *document) assign(in *table, node *unstable.Node) {
	t, key, line := d.descend(in, node)
	if t == nil {
		return
	}
	if v := t.find(key); v != nil {
		d.repeated(t, v, line)
		return
	}
	t.add(d.convert(t, key, line, node.Value()))
}

func (d *document) convert(t *table, key string, line int, node *unstable.Node) value {
	v := value{key: key, line: line, kind: node.Kind}
	if !d.afford(line, len(node.Data)+tableBytes) {
		return v
	}
	switch children := node.Children(); node.Kind {
	case unstable.InlineTable:
		if node.Raw.Length > 0 {
			line = d.lineOf(node)
		}
		for v = t.child(key, line); !d.full() && children.Next(); {
			d.assign(v.table, children.Node())
		}
	case unstable.Array:
		count := 0
		for items := node.Children(); items.Next(); {
			count++
		}
		for ok := grow(d, line, &v.items, count); ok && !d.full() && children.Next(); {
			v.items = append(v.items, d.convert(t, key, line, children.Node()))
		}
	default:
		v.text = string(node.Data)
	}
	return v
}

func (d *document) repeated(t *table, first *value, line int) {
	d.fail(line, t.pathOf(first.key), fmt.Sprintf("already set on line %d", first.line))
}

// fail records a mistake. Only a key's first counts: later ones follow from it.
func (d *document) fail(line int, key, problem string) {
	same := func(e *Error) bool { return e.Line == line && e.Key == key }
	if !d.full() && !slices.ContainsFunc(d.mistakes, same) {
		d.mistakes = append(d.mistakes, &Error{d.name, line, key, problem})
	}
}

// full reports that no more mistakes will be recorded, so that there is no point in reading on.
func (d *document) full() bool { return d.short || len(d.mistakes) >= maxMistakes }

func (d *document) err() error {
	all := make([]error, len(d.mistakes))
	for i, mistake := range d.mistakes {
		all[i] = mistake
	}
	return errors.Join(all...)
}

package venue

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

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
	name       string
	root       *table
	lineStarts []int
	mistakes   []*Error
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

// readDocument parses text. Mistakes of syntax are left in the result.
func readDocument(name string, text []byte) *document {
	d := &document{name: name, lineStarts: []int{0}}
	d.root = &table{doc: d, line: 1}
	for i, c := range text {
		if c == '\n' {
			d.lineStarts = append(d.lineStarts, i+1)
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	current := d.root
	for len(d.mistakes) == 0 && parser.NextExpression() {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			d.assign(current, node)
		} else {
			current = d.header(node)
		}
	}
	if err := parser.Error(); err != nil {
		d.syntaxMistake(current, text, err)
	}
	return d
}

func (d *document) lineAt(offset int) int {
	line, _ := slices.BinarySearch(d.lineStarts, offset+1)
	return line
}

func (d *document) syntaxMistake(in *table, text []byte, err error) {
	offset := len(text)
	var syntax *unstable.ParserError
	if errors.As(err, &syntax) && cap(syntax.Highlight) > 0 {
		// The highlight is a part of text, so both end at the same capacity.
		offset = min(max(cap(text)-cap(syntax.Highlight), 0), len(text))
	}
	line, key := d.lineAt(min(offset, len(text)-1)), ""
	rest, _, _ := bytes.Cut(text[d.lineStarts[line-1]:], []byte("\n"))
	if name, _, found := strings.Cut(string(rest), "="); found {
		key = in.pathOf(strings.TrimSpace(name))
	}
	d.fail(line, key, "not valid TOML: "+err.Error())
}

// descend follows a dotted key from t, and returns the table of its last part.
// The table is nil after a mistake.
func (d *document) descend(t *table, node *unstable.Node) (parent *table, key string, line int) {
	for parts, n := node.Key(), 1; parts.Next(); n++ {
		key, line = string(parts.Node().Data), d.lineAt(int(parts.Node().Raw.Offset))
		if len(t.values) >= maxTableKeys || n > maxKeyParts {
			d.fail(line, t.pathOf(key), fmt.Sprintf("a table has at most %d keys, of at most %d parts", maxTableKeys, maxKeyParts))
			return nil, "", 0
		}
		if parts.IsLast() {
			break
		}
		switch v := t.find(key); {
		case v == nil:
			t.values = append(t.values, t.child(key, line))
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
		t.values = append(t.values, value{key: key, line: line, kind: unstable.Array, headers: true, items: []value{made}})
	case v == nil:
		t.values = append(t.values, made)
	case v.headers && isArray:
		v.items = append(v.items, made)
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
	t.values = append(t.values, d.convert(t, key, line, node.Value()))
}

func (d *document) convert(t *table, key string, line int, node *unstable.Node) value {
	v := value{key: key, line: line, kind: node.Kind}
	switch children := node.Children(); node.Kind {
	case unstable.InlineTable:
		if node.Raw.Length > 0 {
			line = d.lineAt(int(node.Raw.Offset))
		}
		for v = t.child(key, line); children.Next(); {
			d.assign(v.table, children.Node())
		}
	case unstable.Array:
		for children.Next() {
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
	if len(d.mistakes) < maxMistakes && !slices.ContainsFunc(d.mistakes, same) {
		d.mistakes = append(d.mistakes, &Error{d.name, line, key, problem})
	}
}

func (d *document) err() error {
	all := make([]error, len(d.mistakes))
	for i, mistake := range d.mistakes {
		all[i] = mistake
	}
	return errors.Join(all...)
}

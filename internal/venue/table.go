package venue

import (
	"encoding"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/curb/curb/core"
)

// table is one TOML table. Its readers return the default for an absent key.
// For a wrong value they record the mistake and return something harmless.
type table struct {
	doc *document
	// parent has the table under key. It is nil for the root.
	parent *table
	key    string
	line   int
	values []value
	// places has the index of each value, once there are too many to search.
	places map[string]int
}

// mostSearched is above the keys of any table but an affiliate's ownership.
const mostSearched = 32

func (t *table) pathOf(key string) string {
	if t.parent == nil {
		return key
	}
	return t.parent.pathOf(t.key) + "." + key
}

func (t *table) child(key string, line int) value {
	return value{key: key, line: line, kind: unstable.Table, table: &table{doc: t.doc, parent: t, key: key, line: line}}
}

func (t *table) add(v value) {
	if t.values = append(t.values, v); len(t.values) <= mostSearched {
		return
	}
	if t.places == nil {
		t.places = map[string]int{}
	}
	for i := len(t.places); i < len(t.values); i++ {
		t.places[t.values[i].key] = i
	}
}

func (t *table) find(key string) *value {
	if i, found := t.places[key]; found {
		return &t.values[i]
	}
	for i := 0; t.places == nil && i < len(t.values); i++ {
		if t.values[i].key == key {
			return &t.values[i]
		}
	}
	return nil
}

func (t *table) has(key string) bool { return t.find(key) != nil }

// fail records a mistake at key, or at the table's header if key is absent.
func (t *table) fail(key, format string, args ...any) {
	if t.doc.full() {
		return
	}
	line := t.line
	if v := t.find(key); v != nil {
		line = v.line
	}
	t.doc.fail(line, t.pathOf(key), fmt.Sprintf(format, args...))
}

// allow refuses every key but these.
func (t *table) allow(keys ...string) {
	for i := range t.values {
		if key := t.values[i].key; !slices.Contains(keys, key) {
			t.fail(key, "unknown key; expected one of %s", strings.Join(keys, ", "))
		}
	}
}

func (t *table) require(keys ...string) {
	for _, key := range keys {
		if !t.has(key) {
			t.fail(key, "missing")
		}
	}
}

// typed returns key's value if it is present and of this kind.
func (t *table) typed(key string, kind unstable.Kind, expected string) *value {
	v := t.find(key)
	if v != nil && v.kind != kind {
		t.fail(key, "expected %s", expected)
		return nil
	}
	return v
}

// sub returns the table under key, or an empty one.
func (t *table) sub(key string) *table {
	if v := t.typed(key, unstable.Table, "one table"); v != nil {
		return v.table
	}
	return t.child(key, t.line).table
}

// list returns the items of an array whose items all have this kind.
func (t *table) list(key string, kind unstable.Kind, expected string) []value {
	v := t.typed(key, unstable.Array, expected)
	if v == nil {
		return nil
	}
	if slices.ContainsFunc(v.items, func(item value) bool { return item.kind != kind }) {
		t.fail(key, "expected %s", expected)
		return nil
	}
	return v.items
}

// tables returns the entries written as [[key]].
func (t *table) tables(key string) []value {
	return t.list(key, unstable.Table, "tables, each under [["+key+"]]")
}

// each visits the tables of some entries, for as long as there is memory for what is made of them
// and room for their mistakes.
func (d *document) each(entries []value) iter.Seq2[int, *table] {
	return func(yield func(int, *table) bool) {
		for i := range entries {
			if d.full() || !d.afford(entries[i].line, 4*entryBytes) || !yield(i, entries[i].table) {
				return
			}
		}
	}
}

func (t *table) text(key, fallback string) string {
	if v := t.typed(key, unstable.String, "a string in quotes"); v != nil {
		return v.text
	}
	return fallback
}

// name reads an identifier that must fit a field of the wire protocol.
func (t *table) name(key, fallback string, maxBytes int) string {
	name := t.text(key, fallback)
	if t.has(key) && (name == "" || len(name) > maxBytes || !isASCII(name) || strings.Contains(name, " ")) {
		t.fail(key, "%.80q must be 1 to %d printable ASCII characters, without spaces", name, maxBytes)
	}
	return name
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(c rune) bool { return c < ' ' || c > '~' })
}

func (t *table) flag(key string) bool {
	v := t.typed(key, unstable.Bool, "true or false")
	return v != nil && v.text == "true"
}

// choice returns the place of key's word among words, of which the first is
// the default.
func (t *table) choice(key string, words ...string) int {
	word := t.text(key, words[0])
	for i := range words {
		if strings.EqualFold(word, words[i]) {
			return i
		}
	}
	t.fail(key, "%.80q: expected one of %s", word, strings.Join(words, ", "))
	return 0
}

// word reads one of the matcher's named values.
func (t *table) word(key string, into encoding.TextUnmarshaler) {
	if v := t.typed(key, unstable.String, "a string in quotes"); v != nil {
		if err := into.UnmarshalText([]byte(v.text)); err != nil {
			t.fail(key, "%.80q: %v", v.text, err)
		}
	}
}

func (t *table) number(key string, fallback, least, most int) int {
	if v := t.find(key); v != nil {
		return t.numberOf(v, least, most)
	}
	return fallback
}

func (t *table) numberOf(v *value, least, most int) int {
	n, err := strconv.ParseInt(v.text, 0, 64)
	if v.kind != unstable.Integer || err != nil || n < int64(least) || n > int64(most) {
		t.fail(v.key, "expected a whole number from %d to %d, without quotes", least, most)
		return least
	}
	return int(n)
}

func (t *table) duration(key string, fallback, least, most time.Duration) time.Duration {
	v := t.find(key)
	if v == nil {
		return fallback
	}
	d, err := time.ParseDuration(v.text)
	if err != nil || v.kind != unstable.String && v.kind != unstable.Integer || d < least || d > most {
		t.fail(key, `expected a time with its unit, such as "5s" or "250ms", from %v to %v`, least, most)
		return fallback
	}
	return d
}

func (t *table) price(key string, fallback, most core.Price) core.Price {
	if v := t.find(key); v != nil {
		return t.priceOf(v, most)
	}
	return fallback
}

// priceOf reads dollars from the digits as written, so a float is never rounded.
func (t *table) priceOf(v *value, most core.Price) core.Price {
	text := v.text
	switch v.kind {
	case unstable.String:
	case unstable.Integer, unstable.Float:
		text = plainDecimal(text)
	default:
		text = ""
	}
	price, err := core.ParsePrice(text)
	if err != nil {
		t.fail(v.key, "%.80q: %v", v.text, err)
	} else if price < 0 || price > most {
		t.fail(v.key, "%v is not a price from 0 to %v", price, most)
	}
	return price
}

// plainDecimal rewrites a TOML number without its plus sign, underscores,
// exponent and trailing zeros.
func plainDecimal(number string) string {
	number = strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(number, "+"), "_", ""))
	if number, negative := strings.CutPrefix(number, "-"); negative {
		return "-" + plainDecimal(number)
	}
	mantissa, power, scaled := strings.Cut(number, "e")
	shift, err := strconv.ParseInt(power, 10, 6)
	if scaled && err != nil {
		return number
	}
	whole, fraction, _ := strings.Cut(mantissa, ".")
	padding := strings.Repeat("0", 32)
	digits, point := padding+whole+fraction+padding, len(padding)+len(whole)+int(shift)
	return digits[:point] + "." + strings.TrimRight(digits[point:], "0")
}

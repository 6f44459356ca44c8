package main

import (
	"cmp"
	"fmt"
	"strings"
)

// enum names the values of one enumeration. The tables supply their meanings.
type enum struct {
	name, prefix, doc string
	values            string // "1=Buy 2=Sell"; a trailing * marks an extension of curb's
}

func writeTexts(f *file, messages []*message) {
	seen := map[string]bool{}
	for _, m := range messages {
		for _, x := range append(m.fields[:len(m.fields):len(m.fields)], m.groupFields...) {
			if !x.isText() || seen[x.goType] {
				continue
			}
			seen[x.goType] = true
			pad, padName := "0", "NULs"
			// MarketMaker is NUL-padded everywhere but in MMIDConfiguration, which comes first.
			if x.kind == "char" && x.goType != "MarketMaker" {
				pad, padName = "' '", "spaces"
			}
			f.doc("%s is text of up to %d bytes, padded with %s.", x.goType, x.size, padName)
			f.line("type %s [%d]byte", x.goType, x.size)
			f.doc("New%s pads s, or cuts it to %d bytes.", x.goType, x.size)
			f.line("func New%s(s string) (t %[1]s) {\npad(t[copy(t[:], s):], %s)\nreturn t\n}", x.goType, pad)
			f.doc("String returns the text without trailing spaces and NULs.")
			f.line("func (t %s) String() string { return string(t[:textLen(t[:])]) }", x.goType)
			f.doc("Canonical pads t as New%s does, so that equal texts compare equal.", x.goType)
			f.line("func (t %s) Canonical() %[1]s {\npad(t[textLen(t[:]):], %s)\nreturn t\n}", x.goType, pad)
		}
	}
}

// meanings maps "Enum=value" to its first description in the tables.
func meanings(c *codec, dir string) map[string]string {
	all := map[string]string{}
	for _, row := range readTable(dir, "enums.tsv") {
		meaning, _, _ := strings.Cut(row["meaning"], " (OMI")
		meaning, _, _ = strings.Cut(meaning, " (th2")
		meaning, _, _ = strings.Cut(meaning, " (mask")
		all[cmp.Or(c.enumNames[row["enum"]], row["enum"])+"="+row["value"]] = meaning
	}
	if c.bitTypes == nil {
		return all
	}
	for _, row := range readTable(dir, "bitfields.tsv") {
		for pair := range strings.SplitSeq(row["values"], "; ") {
			value, meaning, _ := strings.Cut(pair, "=")
			key := row["field"] + "=" + value
			all[key] = cmp.Or(all[key], meaning)
		}
	}
	return all
}

func writeEnums(f *file, c *codec, dir string) {
	meaning := meanings(c, dir)
	for _, e := range c.enums {
		base := "uint8"
		if e.name == c.wideEnum {
			base = "uint16"
		}
		f.doc("%s %s", e.name, e.doc)
		f.line("type %s %s", e.name, base)
		f.doc("Values of %s.", e.name)
		f.line("const (")
		var cases strings.Builder
		for pair := range strings.FieldsSeq(e.values) {
			pair, extension := strings.CutSuffix(pair, "*")
			value, name, _ := strings.Cut(pair, "=")
			comment := meaning[e.name+"="+value]
			if extension {
				comment = "an extension of curb's"
			}
			if strings.EqualFold(strings.NewReplacer(" ", "", "-", "").Replace(comment), name) {
				comment = ""
			}
			if comment != "" {
				comment = " // " + comment
			}
			if value[0] > '9' {
				value = "'" + value + "'"
			}
			f.line("%s%s %s = %s%s", e.prefix, name, e.name, value, comment)
			fmt.Fprintf(&cases, "case %s%s:\nreturn %[2]q\n", e.prefix, name)
		}
		f.line(")")
		f.doc("String returns the value's name.")
		f.line("func (v %s) String() string {\nswitch v {\n%s}\nreturn unnamed(%[1]q, int(v))\n}", e.name, cases.String())
	}
}

func writeBitfields(f *file, c *codec, dir string) {
	rows := readTable(dir, "bitfields.tsv")
	widths := map[string]int{}
	for _, row := range rows {
		widths[row["bitfield"]] += number(row["width"])
	}
	for _, row := range rows {
		owner, name, lsb, width := row["bitfield"], row["field"], number(row["lsb"]), number(row["width"])
		base := fmt.Sprintf("uint%d", widths[owner])
		if widths[owner] > 64 {
			base = "struct{ Lo, Hi uint64 }"
		}
		if lsb == 0 {
			f.doc("%s %s", owner, c.docs[owner])
			f.line("type %s %s", owner, base)
		}
		typ, bits := cmp.Or(c.bitTypes[name], name), fmt.Sprintf("bits %d to %d", lsb, lsb+width-1)
		if width == 1 {
			bits = fmt.Sprintf("bit %d", lsb)
		}
		get, set := bitCode(owner, widths[owner], lsb, width)
		f.doc("%s returns %s.", name, bits)
		f.line("func (b %s) %s() %s { return %s }", owner, name, typ, convert(get, "uint64", typ))
		if name != "Reserved" {
			f.doc("Set%s stores v in %s, dropping what does not fit.", name, bits)
			f.line("func (b *%s) Set%s(v %s) { %s }", owner, name, typ, set)
		}
	}
}

// bitCode returns the expression that reads a member and the statement that writes it.
func bitCode(owner string, total, lsb, width int) (get, set string) {
	const getFormat, setFormat = "getBits(%s, %d, %d)", "setBits(%s, %d, %d, %s)"
	if total <= 64 {
		return fmt.Sprintf(getFormat, "uint64(b)", lsb, width),
			fmt.Sprintf("*b = %s("+setFormat+")", owner, "uint64(*b)", lsb, width, "uint64(v)")
	}
	word := func(name string, lsb, width int, value string) (string, string) {
		return fmt.Sprintf(getFormat, name, lsb, width), fmt.Sprintf("%s = "+setFormat, name, name, lsb, width, value)
	}
	switch low := 64 - lsb; {
	case low <= 0:
		return word("b.Hi", -low, width, "uint64(v)")
	case low >= width:
		return word("b.Lo", lsb, width, "uint64(v)")
	default:
		getLo, setLo := word("b.Lo", lsb, low, "uint64(v)")
		getHi, setHi := word("b.Hi", 0, width-low, fmt.Sprintf("uint64(v)>>%d", low))
		return fmt.Sprintf("%s | %s<<%d", getLo, getHi, low), "\n" + setLo + "\n" + setHi + "\n"
	}
}

func writeReasons(f *file, dir string) {
	var cases strings.Builder
	f.doc("Reason codes.")
	f.line("const (")
	for _, row := range readTable(dir, "reason-codes.tsv") {
		if row["name"] == "Reserved For Future Use" {
			continue
		}
		words := strings.Fields(cmp.Or(reasonNames[row["code"]], row["name"]))
		for i, word := range words {
			if initialisms[strings.ToUpper(word)] {
				words[i] = strings.ToUpper(word)
			}
		}
		name := "Reason" + strings.Join(words, "")
		f.line("%s ReasonCode = %s", name, row["code"])
		fmt.Fprintf(&cases, "case %s:\nreturn %q\n", name, strings.Join(words, " "))
	}
	f.line(")")
	f.doc("String returns the reason in words.")
	f.line("func (r ReasonCode) String() string {\nswitch r {\n%s}\nreturn unnamed(\"ReasonCode\", int(r))\n}", cases.String())
}

var reasonNames = map[string]string{"310": "Market Maker Blocked", "329": "Group Blocked"}

var initialisms = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq("OK ID IOC FOK ISO STP MPID MMID TPID MM DMM LULD MWCB NBBO NBB BBO SSR IPO UROUT USD NYSE IDO API GUI CFI RLP") {
		set[word] = true
	}
	return set
}()

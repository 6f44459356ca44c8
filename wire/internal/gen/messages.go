package main

import (
	"cmp"
	"fmt"
	"log"
	"slices"
	"strings"
)

func writeMessages(out output, c *codec, messages []*message) {
	elems := map[string]bool{}
	for _, m := range messages {
		f := out.file(c.fileOf(m))
		g, addOns := c.groups[m.name], c.addOns[m.name]
		doc := cmp.Or(c.docs[m.name], c.docs[m.tableName])
		if doc == "" || (m.groupLen > 0) != (g.elem != "") {
			log.Fatalf("gen: %s lacks its comment or its group", m.name)
		}
		writeStruct(f, m, doc, g, addOns)
		writeLen(f, m, g, addOns)
		writeAppend(f, m, g, addOns)
		writeDecode(f, m, g, addOns, c.tolerant)
		writePutGet(f, m.name, "Len"+m.name, ", length int", m.fields)
		if g.elem != "" && !elems[g.elem] {
			elems[g.elem] = true
			f.doc("%s %s", g.elem, c.docs[g.elem])
			f.line("type %s struct {", g.elem)
			writeFields(f, m.groupFields)
			f.line("}")
			f.doc("Len%s is the size in bytes of one %[1]s.", g.elem)
			f.line("const Len%s = %d", g.elem, m.groupLen)
			writePutGet(f, g.elem, "Len"+g.elem, "", m.groupFields)
		}
	}
}

func writeFields(f *file, fields []field) {
	for _, x := range fields {
		switch {
		case !x.inStruct():
		case x.kind == "timestamp":
			f.line("%s %s // nanoseconds since the Unix epoch", x.name, x.goType)
		case strings.HasPrefix(x.kind, "price"):
			f.line("%s %s // PriceScale to the dollar", x.name, x.goType)
		default:
			f.line("%s %s", x.name, x.goType)
		}
	}
}

func writeStruct(f *file, m *message, doc string, g group, addOns []addOn) {
	f.doc("%s (%s) %s", m.name, m.code, doc)
	f.line("type %s struct {", m.name)
	writeFields(f, m.fields)
	if g.elem != "" {
		f.line("\nCount uint8 // how many of %s are in use", g.field)
		f.line("%s [%s]%s", g.field, g.limit, g.elem)
	}
	for _, a := range addOns {
		f.line("\nHas%s bool\n%[1]s %s", a.field, a.message)
	}
	f.line("}")
	f.doc("Type returns Type%s.", m.name)
	f.line("func (*%s) Type() MsgType { return Type%[1]s }", m.name)
}

func writeLen(f *file, m *message, g group, addOns []addOn) {
	f.doc("Len returns the encoded size in bytes.")
	switch {
	case g.elem != "":
		f.line("func (m *%s) Len() int { return Len%[1]s + int(m.Count)*Len%s }", m.name, g.elem)
	case addOns != nil:
		f.line("func (m *%s) Len() int {", m.name)
		for _, a := range addOns {
			f.line("if m.Has%s {\nreturn Len%s + Len%s\n}", a.field, m.name, a.message)
		}
		f.line("return Len%s\n}", m.name)
	default:
		f.line("func (*%s) Len() int { return Len%[1]s }", m.name)
	}
}

func writeAppend(f *file, m *message, g group, addOns []addOn) {
	f.doc("Append adds the encoded message to dst.")
	f.line("func (m *%s) Append(dst []byte) []byte {", m.name)
	f.line("dst, b := extend(dst, m.Len())")
	f.line("m.put((*[Len%s]byte)(b), len(b))", m.name)
	if g.elem != "" {
		f.line("for i := range m.%s[:m.Count] {", g.field)
		f.line("m.%s[i].put((*[Len%s]byte)(b[Len%s+i*Len%[2]s:]))\n}", g.field, g.elem, m.name)
	}
	for _, a := range addOns {
		f.line("if m.Has%s {\nm.%[1]s.put((*[Len%s]byte)(b[Len%s:]), Len%[2]s)\nreturn dst\n}", a.field, a.message, m.name)
	}
	f.line("return dst\n}")
}

func writeDecode(f *file, m *message, g group, addOns []addOn, tolerant bool) {
	check := "checkExact"
	if g.elem != "" || addOns != nil || tolerant {
		check = "checkAtLeast"
	}
	f.doc("Decode fills m from b, which must be exactly one such message.")
	f.line("func (m *%s) Decode(b []byte) error {", m.name)
	f.line("if err := %s(b, Type%s, Len%[2]s); err != nil {\nreturn err\n}", check, m.name)
	for _, x := range m.fields {
		if x.isNested() {
			f.line("if err := m.%s.Decode(b[%d:%d]); err != nil {\nreturn err\n}", x.name, x.offset, x.offset+x.size)
		}
	}
	f.line("m.get((*[Len%s]byte)(b))", m.name)
	switch {
	case g.elem != "":
		writeDecodeGroups(f, m, g)
	case addOns != nil:
		for _, a := range addOns {
			f.line("m.Has%s, m.%[1]s = false, %s{}", a.field, a.message)
		}
		f.line("switch rest := b[Len%s:]; {\ncase len(rest) == 0:", m.name)
		for _, a := range addOns {
			f.line("case m.%s.Decode(rest) == nil:\nm.Has%[1]s = true", a.field)
		}
		f.line("default:\nreturn ErrAddOn\n}")
	}
	f.line("return nil\n}")
}

func writeDecodeGroups(f *file, m *message, g group) {
	f.line("m.Count = 0")
	f.line("count, err := countGroups(len(b)-Len%s, Len%s, %s)\nif err != nil {\nreturn err\n}", m.name, g.elem, g.limit)
	for _, x := range m.fields {
		if x.isCount() {
			f.line("if b[%d] != count {\nreturn ErrGroupCount\n}", x.offset)
		}
	}
	f.line("m.Count = count\nfor i := range m.%s[:count] {", g.field)
	f.line("m.%s[i].get((*[Len%s]byte)(b[Len%s+i*Len%[2]s:]))\n}", g.field, g.elem, m.name)
}

// writePutGet writes the stores and loads. They work on array pointers, so the
// compiler proves every offset and the caller's conversion is the only check.
func writePutGet(f *file, name, size, putArgs string, fields []field) {
	f.line("\nfunc (m *%s) put(b *[%s]byte%s) {", name, size, putArgs)
	for _, x := range fields {
		f.line("%s", store(name, &x))
	}
	f.line("}\n\nfunc (m *%s) get(b *[%s]byte) {", name, size)
	for _, x := range fields {
		if x.inStruct() && !x.isNested() {
			f.line("m.%s = %s", x.name, load(&x))
		}
	}
	f.line("}")
}

func store(owner string, x *field) string {
	value, from := "m."+x.name, x.goType
	switch {
	case x.isType():
		value, from = "Type"+owner, "MsgType"
	case x.isLength():
		value, from = "length", "int"
	case x.isCount():
		value = "m.Count"
	case x.kind == "reserved":
		return fmt.Sprintf("clear(b[%d:%d])", x.offset, x.offset+x.size)
	case x.isText(), x.kind == "kept":
		return fmt.Sprintf("*(*%s)(b[%d:]) = %s", x.goType, x.offset, value)
	case x.isNested():
		return fmt.Sprintf("%s.put((*[Len%s]byte)(b[%d:]), Len%[2]s)", value, x.goType, x.offset)
	case x.size == 16:
		return fmt.Sprintf("binary.LittleEndian.PutUint64(b[%d:], %s.Lo)\nbinary.LittleEndian.PutUint64(b[%d:], %[2]s.Hi)", x.offset, value, x.offset+8)
	}
	value = convert(value, from, fmt.Sprintf("uint%d", 8*x.size))
	if x.size == 1 {
		return fmt.Sprintf("b[%d] = %s", x.offset, value)
	}
	return fmt.Sprintf("binary.LittleEndian.PutUint%d(b[%d:], %s)", 8*x.size, x.offset, value)
}

func load(x *field) string {
	switch {
	case x.isText(), x.kind == "kept":
		return fmt.Sprintf("%s(b[%d:])", x.goType, x.offset)
	case x.size == 16:
		return fmt.Sprintf("%s{Lo: binary.LittleEndian.Uint64(b[%d:]), Hi: binary.LittleEndian.Uint64(b[%d:])}", x.goType, x.offset, x.offset+8)
	case x.size == 1:
		return convert(fmt.Sprintf("b[%d]", x.offset), "uint8", x.goType)
	}
	return convert(fmt.Sprintf("binary.LittleEndian.Uint%d(b[%d:])", 8*x.size, x.offset), fmt.Sprintf("uint%d", 8*x.size), x.goType)
}

func convert(value, from, to string) string {
	if strings.Replace(from, "byte", "uint8", 1) == strings.Replace(to, "byte", "uint8", 1) {
		return value
	}
	return to + "(" + value + ")"
}

func writeTypes(f *file, c *codec, messages []*message) {
	f.doc("Message types.")
	f.line("const (")
	for _, m := range messages {
		f.line("Type%s MsgType = %s", m.name, m.code)
	}
	f.line(")")
	f.doc("Message sizes in bytes, with the header and without repeating groups or add-on.")
	f.line("const (")
	for _, m := range messages {
		f.line("Len%s = %d", m.name, m.fixedLen)
	}
	f.line(")")
	names := slices.Clone(c.byHand)
	for _, m := range messages {
		names = append(names, m.name)
	}
	f.doc("NewMessage returns an empty message of type t, or nil for an unknown type.")
	f.line("func NewMessage(t MsgType) Message {\nswitch t {")
	for _, name := range names {
		f.line("case Type%s:\nreturn new(%[1]s)", name)
	}
	f.line("}\nreturn nil\n}")
	f.line("\nfunc (t MsgType) name() string {\nswitch t {")
	for _, name := range names {
		f.line("case Type%s:\nreturn %[1]q", name)
	}
	f.line("}\nreturn \"\"\n}")
}

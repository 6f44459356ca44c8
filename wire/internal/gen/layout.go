package main

import (
	"cmp"
	"fmt"
	"log"
	"slices"
	"strings"
)

type message struct {
	name, tableName         string
	protocol, code, channel string
	fixedLen, groupLen      int
	fields, groupFields     []field
}

type field struct {
	name, kind, enum, goType string
	offset, size             int
}

func (f *field) isType() bool   { return f.name == "Type" || f.name == "MsgType" }
func (f *field) isLength() bool { return f.name == "Length" || f.name == "MsgSize" }
func (f *field) isCount() bool  { return f.name == "RepeatingGroups" }
func (f *field) isNested() bool { return strings.HasPrefix(f.kind, "msg_") }

func (f *field) isText() bool {
	return f.size > 1 && (f.kind == "char" || f.kind == "zchar" || f.kind == "ascii")
}

// inStruct is false for what the codec works out by itself.
func (f *field) inStruct() bool {
	return !f.isType() && !f.isLength() && !f.isCount() && f.kind != "reserved"
}

// loadMessages reads layouts.tsv. A type code that two protocols share becomes
// one message without a prefix, and must have the same layout in both.
func loadMessages(c *codec, dir string) []*message {
	var messages []*message
	for _, m := range readMessages(c, dir) {
		i := slices.IndexFunc(messages, func(o *message) bool { return o.code == m.code })
		if i < 0 {
			messages = append(messages, m)
			continue
		}
		same := func(a, b field) bool { return a.name == b.name && a.offset == b.offset && a.size == b.size }
		if !slices.EqualFunc(m.fields, messages[i].fields, same) || !slices.EqualFunc(m.groupFields, messages[i].groupFields, same) {
			log.Fatalf("gen: type %s has two layouts", m.code)
		}
		m.name, m.protocol = m.tableName, "common"
		messages[i] = m
	}
	for _, m := range messages {
		for _, fields := range [][]field{m.fields, m.groupFields} {
			for i := range fields {
				fields[i].goType = goType(c, messages, m, &fields[i])
			}
		}
	}
	return messages
}

func readMessages(c *codec, dir string) []*message {
	var messages []*message
	m := &message{}
	for _, row := range readTable(dir, "layouts.tsv") {
		prefix, wanted := c.prefixes[row["protocol"]]
		if !wanted || c.skip[row["message"]] {
			continue
		}
		if m.protocol != row["protocol"] || m.code != row["type"] {
			m = &message{
				name: prefix + row["message"], tableName: row["message"],
				protocol: row["protocol"], code: row["type"], channel: row["channel"],
				fixedLen: number(row["fixed_len"]), groupLen: number(row["group_len"]),
			}
			m.name = cmp.Or(c.names[m.code], m.name)
			messages = append(messages, m)
		}
		f := field{
			name: strings.ReplaceAll(row["field"], "StreamId", "StreamID"), kind: row["kind"], enum: cmp.Or(c.enumNames[row["enum"]], row["enum"]),
			offset: number(row["offset"]), size: number(row["size"]),
		}
		if f.name == "Type" && f.enum != "" { // not the message's type, whose method has that name
			f.name = f.enum
		}
		if c.tolerant && f.kind == "reserved" {
			f.name, f.kind = "reserved"+row["offset"], "kept"
		}
		if row["in_group"] == "1" {
			m.groupFields = append(m.groupFields, f)
		} else {
			m.fields = append(m.fields, f)
		}
	}
	return messages
}

func goType(c *codec, messages []*message, m *message, f *field) string {
	switch {
	case f.isText():
		return c.textTypes(m, f)
	case f.kind == "kept":
		return fmt.Sprintf("[%d]byte", f.size)
	case f.isNested():
		return messages[slices.IndexFunc(messages, func(o *message) bool { return "msg_"+o.code == f.kind })].name
	case f.kind == "stream_id":
		return "StreamID"
	case f.kind == "char" || f.kind == "zchar" || f.kind == "ascii":
		return cmp.Or(f.enum, "byte")
	case f.kind == "timestamp" || strings.HasPrefix(f.kind, "price") || f.kind[0] == 'i':
		return fmt.Sprintf("int%d", 8*f.size)
	}
	return cmp.Or(f.enum, fmt.Sprintf("uint%d", 8*f.size))
}

package venue

import (
	"bytes"
	_ "embed" // for the sample
	"fmt"
	"io"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/textfile"
)

const maxFileBytes = 256 << 20

// SampleText is the venue file of Sample, with its comments.
//
//go:embed sample.toml
var SampleText string

// Sample returns the built-in venue. Each call returns a new copy.
func Sample() *Venue {
	v, err := Parse("sample.toml", []byte(SampleText))
	if err != nil {
		panic(err)
	}
	return v
}

// Load reads and checks a venue file.
func Load(path string) (*Venue, error) {
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return readDocument(path, text, true).venue()
}

// sections are a file's top-level keys. Each may use those before it.
var sections = []struct {
	key    string
	decode func(*builder, *table)
}{
	{"gateway", (*builder).gateway},
	{"firm", (*builder).firms},
	{"affiliate", (*builder).affiliates},
	{"symbol", (*builder).symbols},
	{"partition", (*builder).partitions},
	{"session", (*builder).sessions},
	{"limits", (*builder).limits},
	{"away", (*builder).away},
	{"feed", (*builder).feed},
	{"schedule", (*builder).schedule},
}

// builder is a venue being decoded.
type builder struct {
	*Venue
	firmIDs map[string]core.FirmID
	// named marks, by FirmID, the firms of the list being read.
	named []bool
}

// Parse checks the text of a venue file. Its mistakes are of type *Error, with
// name as their file.
func Parse(name string, text []byte) (*Venue, error) {
	doc, err := openDocument(name, text, true)
	if err != nil {
		return nil, err
	}
	return doc.venue()
}

func (d *document) venue() (*Venue, error) {
	if err := d.err(); err != nil {
		return nil, err
	}
	if len(d.root.values) == 0 {
		d.fail(1, "", "the file is empty")
	}
	keys := make([]string, len(sections))
	for i, section := range sections {
		keys[i] = section.key
	}
	d.root.allow(keys...)
	b := builder{Venue: &Venue{}}
	// A mistake in one section would cause false ones in the next.
	for i := 0; i < len(sections) && len(d.mistakes) == 0; i++ {
		sections[i].decode(&b, d.root)
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return b.Venue, nil
}

// openDocument reads text in any encoding.
func openDocument(name string, text []byte, checksMemory bool) (*document, error) {
	text, err := io.ReadAll(textfile.NewReader(bytes.NewReader(text)))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	doc := readDocument(name, text, checksMemory)
	return doc, doc.err()
}

// numbering gives names numbers from 1, in order of first use. No name is 0.
type numbering struct {
	numbers map[string]uint32
	last    uint32
}

func (n *numbering) of(name string) uint32 {
	if name != "" && n.numbers[name] == 0 {
		n.keep(name, n.last+1)
	}
	return n.numbers[name]
}

// keep fixes a number that was given earlier.
func (n *numbering) keep(name string, number uint32) {
	if n.numbers == nil {
		n.numbers = map[string]uint32{}
	}
	n.numbers[name], n.last = number, max(n.last, number)
}

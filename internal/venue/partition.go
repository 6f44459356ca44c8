package venue

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Partition is a named share of a venue's underlyings, which runs as a venue of
// its own. A data directory does not keep the list of them.
type Partition struct {
	Name string
	// Listen, if set, replaces the gateway's address.
	Listen string
	// Underlyings are indexes into Venue.Underlyings.
	Underlyings []int
}

// Foreign is what the other partitions trade. It is stored as it is here.
type Foreign struct {
	// IDs has, by market, the rising ranges of their symbols' and underlyings' ids.
	IDs [Markets][]IDRange `json:"ids"`
	// Underlyings are sorted names.
	Underlyings []string `json:"underlyings"`
}

// IDRange is a first and a last id.
type IDRange [2]uint32

// Has reports whether an id is another partition's. A nil Foreign has none.
func (f *Foreign) Has(market Market, id uint32) bool {
	if f == nil {
		return false
	}
	ranges := f.IDs[market]
	i, _ := slices.BinarySearchFunc(ranges, id, func(r IDRange, id uint32) int { return cmp.Compare(r[1], id) })
	return i < len(ranges) && ranges[i][0] <= id
}

// refuse says which key of a new symbol belongs to another partition.
func (f *Foreign) refuse(s *Symbol, underlying string) (key string, err error) {
	if f == nil {
		return "", nil
	}
	if _, found := slices.BinarySearch(f.Underlyings, underlying); found {
		return "underlying", fmt.Errorf("%q belongs to another partition", underlying)
	}
	if f.Has(s.Market(), s.ID) {
		return "id", fmt.Errorf("%d is an id of another partition on %v", s.ID, s.Market())
	}
	return "", nil
}

// partitionName is what can go in the name of a NATS stream.
var partitionName = regexp.MustCompile(`^[A-Za-z0-9-]{1,32}$`)

func (b *builder) partitions(root *table) {
	tables := root.tables("partition")
	if len(tables) == 0 || !root.doc.afford(tables[0].line, len(b.Underlyings)*entryBytes/2) ||
		!grow(root.doc, tables[0].line, &b.Partitions, len(tables)) {
		return
	}
	indexes, owners := map[string]int{}, make([]string, len(b.Underlyings))
	for i, u := range b.Underlyings {
		indexes[u.Name] = i
	}
	rest, taken := -1, map[string]bool{}
	for i, t := range root.doc.each(tables) {
		p := readPartition(t, taken)
		if !t.has("underlyings") {
			if rest >= 0 {
				t.fail("underlyings", "missing, and %q already takes the rest", b.Partitions[rest].Name)
			}
			rest = i
		}
		for _, item := range t.list("underlyings", unstable.String, "a list of names in quotes") {
			if index, known := indexes[item.text]; !known {
				t.fail("underlyings", "no symbol has the underlying %.80q", item.text)
			} else if owners[index] != "" {
				t.fail("underlyings", "%q is already in the partition %q", item.text, owners[index])
			} else {
				owners[index], p.Underlyings = p.Name, append(p.Underlyings, index)
			}
		}
		b.Partitions = append(b.Partitions, p)
	}
	for index, owner := range owners {
		if owner == "" && rest >= 0 {
			b.Partitions[rest].Underlyings = append(b.Partitions[rest].Underlyings, index)
		} else if owner == "" {
			tables[0].table.fail("underlyings", "%q is in no partition: name it, or let one partition take the rest by leaving this key out",
				b.Underlyings[index].Name)
			return
		}
	}
}

// readPartition adds the name, in lower case, to those that are taken.
func readPartition(t *table, taken map[string]bool) Partition {
	t.allow("name", "listen", "underlyings")
	t.require("name")
	p := Partition{Name: t.text("name", ""), Listen: t.text("listen", "")}
	if t.has("name") && !partitionName.MatchString(p.Name) {
		t.fail("name", "%.80q must be 1 to 32 letters, digits and hyphens", p.Name)
	}
	// Streams are directories, and some file systems ignore case.
	folded := strings.ToLower(p.Name)
	if taken[folded] {
		t.fail("name", "%.80q is already a partition", p.Name)
	}
	taken[folded] = true
	if _, err := hostOf(p.Listen); err != nil && t.has("listen") {
		t.fail("listen", "%v", err)
	}
	return p
}

// Only returns the venue that one partition runs: its own symbols, and all the
// firms, sessions and limits. The empty name gives v itself.
func (v *Venue) Only(name string) (*Venue, error) {
	if name == "" {
		return v, nil
	}
	var names []string
	for i := range v.Partitions {
		if v.Partitions[i].Name == name {
			return v.only(&v.Partitions[i]), nil
		}
		names = append(names, v.Partitions[i].Name)
	}
	if len(names) == 0 {
		return nil, errors.New("the venue file has no [[partition]]")
	}
	return nil, fmt.Errorf("the venue file has no partition %.80q; it has %.1000s", name, strings.Join(names, ", "))
}

func (v *Venue) only(p *Partition) *Venue {
	part := *v
	part.Partitions, part.Underlyings, part.Symbols, part.Foreign = nil, nil, nil, &Foreign{}
	part.Gateway.Listen = cmp.Or(p.Listen, v.Gateway.Listen)
	places := make([]int, len(v.Underlyings)) // in part, from 1
	for _, index := range slices.Sorted(slices.Values(p.Underlyings)) {
		part.Underlyings = append(part.Underlyings, v.Underlyings[index])
		places[index] = len(part.Underlyings)
	}
	var ids [Markets][]uint32
	for _, s := range v.Symbols {
		if market := s.Market(); places[s.Underlying] > 0 {
			s.Underlying = places[s.Underlying] - 1
			part.Symbols = append(part.Symbols, s)
		} else if ids[market] = append(ids[market], s.ID); market.IsOptions() {
			ids[market] = append(ids[market], v.Underlyings[s.Underlying].ID)
		}
	}
	for market := range ids {
		part.Foreign.IDs[market] = rangesOf(ids[market])
	}
	for index, u := range v.Underlyings {
		if places[index] == 0 {
			part.Foreign.Underlyings = append(part.Foreign.Underlyings, u.Name)
		}
	}
	slices.Sort(part.Foreign.Underlyings)
	if !v.Limits.SymbolsStated {
		part.Limits.Symbols = defaultSymbolLimit(len(part.Symbols))
	}
	return &part
}

func rangesOf(ids []uint32) (ranges []IDRange) {
	slices.Sort(ids)
	for _, id := range ids {
		if last := len(ranges) - 1; last >= 0 && id-ranges[last][1] <= 1 {
			ranges[last][1] = id
		} else {
			ranges = append(ranges, IDRange{id, id})
		}
	}
	return ranges
}

package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"strings"
)

const (
	segmentSuffix   = ".seg"
	temporarySuffix = ".tmp"
	maxNameBytes    = 200
)

// checkName admits only names that stay in the directory and cannot be taken
// for a segment or a temporary file.
func checkName(name string) error {
	bad := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_' && r != '.'
	}
	if name == "" || len(name) > maxNameBytes || name[0] == '.' || strings.ContainsFunc(name, bad) ||
		strings.HasSuffix(name, segmentSuffix) || strings.HasSuffix(name, temporarySuffix) {
		return fmt.Errorf("bad journal name %q: use 1 to %d letters, digits, '-', '_' and '.', with no leading dot and no ending %s or %s",
			name, maxNameBytes, segmentSuffix, temporarySuffix)
	}
	return nil
}

func segmentFile(log string, index uint64) string {
	return fmt.Sprintf("%s.%08d%s", log, index, segmentSuffix)
}

func parseSegmentFile(file string) (log string, index uint64, ok bool) {
	stem := strings.TrimSuffix(file, segmentSuffix)
	dot := strings.LastIndexByte(stem, '.')
	if dot <= 0 {
		return "", 0, false
	}
	index, err := strconv.ParseUint(stem[dot+1:], 10, 63)
	return stem[:dot], index, err == nil && file == segmentFile(stem[:dot], index)
}

// Listing is a directory's names at one moment, grouped by log. It never
// changes, so any goroutine may use it.
type Listing struct {
	disk     Disk
	segments map[string][]uint64
	files    []string
}

// List reads the directory once, for any number of calls to Inspect.
func List(disk Disk) (*Listing, error) {
	names, err := disk.List()
	if err != nil {
		return nil, err
	}
	l := &Listing{disk: disk, segments: map[string][]uint64{}}
	for _, name := range names {
		if log, index, ok := parseSegmentFile(name); ok {
			l.segments[log] = append(l.segments[log], index)
		} else if !IsTemporary(name) {
			l.files = append(l.files, name)
		}
	}
	for _, indexes := range l.segments {
		slices.Sort(indexes)
	}
	return l, nil
}

// Logs returns the names of the logs, sorted.
func (l *Listing) Logs() []string { return slices.Sorted(maps.Keys(l.segments)) }

// HasLog reports whether the log has any segment.
func (l *Listing) HasLog(name string) bool { return len(l.segments[name]) > 0 }

// Files returns the names that are neither segments nor temporary, sorted.
func (l *Listing) Files() []string { return slices.Clone(l.files) }

// SegmentFiles returns the names of a log's files, oldest first.
func (l *Listing) SegmentFiles(name string) (files []string) {
	for _, index := range l.segments[name] {
		files = append(files, segmentFile(name, index))
	}
	return files
}

// IsTemporary reports whether a name is that of a file which is still being made, or which a crash left so.
func IsTemporary(name string) bool { return strings.HasSuffix(name, temporarySuffix) }

func removeIfPresent(disk Disk, name string) error {
	if err := disk.Remove(name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// RemoveDurably deletes a file, if it is there, and syncs. Segments go this way one by one, because a
// power loss that kept a later removal and undid an earlier one would leave a gap between them.
func RemoveDurably(disk Disk, name string) error {
	if err := removeIfPresent(disk, name); err != nil {
		return err
	}
	return disk.SyncDir()
}

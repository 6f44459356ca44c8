package compare

import (
	"bytes"
	"fmt"
	"io"
	"unsafe"

	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/perf"
)

const (
	resultBytes = int(unsafe.Sizeof(perf.Result{}))
	reportBytes = int(unsafe.Sizeof(perf.Report{}))
	// appendedCopies is how many times its final size a long slice has allocated, once append has grown it.
	appendedCopies = 6
)

// tooMany words a refusal of memory, and passes nil through.
func tooMany(err error) error {
	if err != nil {
		return fmt.Errorf("too many results: comparing them %w", err)
	}
	return nil
}

// affordingReader feeds a json.Decoder, which keeps a whole document in a buffer that it doubles.
// It fails if there is no memory for the buffer that the decoder has just made to be followed by
// a larger one, and by a copy of the document.
type affordingReader struct {
	io.Reader
	largest int // of the reads so far
}

func (r *affordingReader) Read(p []byte) (int, error) {
	// A new buffer is offered half empty.
	if len(p) > r.largest {
		r.largest = len(p)
		if err := tooMany(memory.TakeWhole(6 * len(p))); err != nil {
			return 0, err
		}
	}
	return r.Reader.Read(p)
}

// affordDecoding refuses a document that there may be no memory to decode. Two bytes of it can be an
// item of an array, and no item of a report is larger than a result.
func affordDecoding(document []byte) error {
	items := bytes.Count(document, []byte(",")) + 1
	return tooMany(memory.TakeWhole(len(document) + items*resultBytes*appendedCopies))
}

// affordGrouping refuses results that there may be no memory to group by name.
func affordGrouping(rs Results) error {
	total := 0
	for i := range rs {
		total += 2 * (reportBytes*(len(rs[i].Results)+1) + resultBytes*(len(rs[i].Samples)+len(rs[i].Settings)))
	}
	return tooMany(memory.Take(total))
}

// judgingBytes returns the most that it takes to judge and print one side.
func (s side) judgingBytes() int {
	const (
		rowsBytes = 2 << 10 // a result's rows and warnings, apart from its name
		// quotedCopies allows for text that is quoted in several rows, or in a warning.
		quotedCopies = 16
	)
	total, mostRuns := 0, 0 // the runs of only one name are held at a time
	for name, parts := range s.byName {
		runs := 0
		for i := range parts {
			runs += max(len(parts[i].Results), len(parts[i].Samples), len(parts[i].Runs[name]))
		}
		total, mostRuns = total+rowsBytes+quotedCopies*len(name), max(mostRuns, runs)
	}
	for name, values := range s.conditions {
		for _, value := range values {
			total += quotedCopies * (len(name) + len(value))
		}
	}
	return total + 2*mostRuns*resultBytes*appendedCopies
}

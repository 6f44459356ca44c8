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

func take(bytes int) error {
	if err := memory.Take(bytes); err != nil {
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
		if err := take(6 * len(p)); err != nil {
			return 0, err
		}
	}
	return r.Reader.Read(p)
}

// affordDecoding refuses a document that there may be no memory to decode. Two bytes of it can be an
// item of an array, and no item of a report is larger than a result.
func affordDecoding(document []byte) error {
	return take(reportBytes + len(document) + (bytes.Count(document, []byte(","))+1)*resultBytes*appendedCopies)
}

// affordComparing refuses results that there may be no memory to compare and print.
func affordComparing(sides ...Results) error {
	const (
		rowsBytes = 4 << 10 // a result's rows and warnings, apart from its name
		// quotedCopies allows for text that is quoted in several rows, or in a warning.
		quotedCopies = 16
	)
	total := 0
	for _, side := range sides {
		for i := range side {
			r := &side[i]
			runs := len(r.Samples)
			for _, rates := range r.Runs {
				runs += len(rates)
			}
			total += 2 * runs * resultBytes * appendedCopies
			for j := range r.Results {
				total += rowsBytes + quotedCopies*len(r.Results[j].Name)
			}
			for name, value := range conditionsOf(r) {
				total += resultBytes + quotedCopies*(len(name)+len(value))
			}
		}
	}
	return take(total)
}

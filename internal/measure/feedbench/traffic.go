package feedbench

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/curb/curb/internal/feed"
)

// numberBytes is the start of each packet, which holds a number that no other has.
const numberBytes = 8

// traffic is the batch that is sent again and again, under new numbers.
type traffic struct {
	batch []feed.Datagram
	first uint64 // the number of batch[0]
}

func newTraffic(to netip.AddrPort, packets, size int) *traffic {
	t := &traffic{batch: make([]feed.Datagram, packets)}
	for i := range t.batch {
		t.batch[i] = feed.Datagram{To: to, Bytes: bytes.Repeat([]byte{byte(i + 1)}, size)}
	}
	return t
}

func (t *traffic) renumber() {
	t.first += uint64(len(t.batch))
	for i, d := range t.batch {
		binary.LittleEndian.PutUint64(d.Bytes, t.first+uint64(i))
	}
}

// expect checks that each packet of the batch arrives once, unchanged, in any order.
func (t *traffic) expect(s *subscriber) error {
	var seen [feed.MaxBatch]bool
	for arrived := range t.batch {
		packet, err := s.receive()
		if err != nil {
			return fmt.Errorf("only %d of a batch of %d packets arrived: %w", arrived, len(t.batch), err)
		}
		place := uint64(len(t.batch))
		if len(packet) >= numberBytes {
			place = binary.LittleEndian.Uint64(packet) - t.first
		}
		if place >= uint64(len(t.batch)) || seen[place] || !bytes.Equal(packet, t.batch[place].Bytes) {
			return errors.New("a packet arrived changed, or twice")
		}
		seen[place] = true
	}
	return nil
}

package command

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/curb/curb/internal/venue"
)

func TestAMessagesHeaderIsTheSameEitherWay(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		h := Header{
			Kind: Message, Flags: Flags(random.Uint32()), Session: venue.SessionID(random.Uint32()),
			Ordinal: random.Uint64() & countMask, Seq: random.Uint64() & countMask, TimeNanos: random.Int64(),
		}
		payload := make([]byte, random.IntN(MaxBytes-HeaderBytes+1))
		got, want := make([]byte, HeaderBytes), h.Put(make([]byte, MaxBytes), payload)[:HeaderBytes]
		PutMessageHeader(got, len(payload), h.Kind, h.Flags, h.Session, &Progress{Ordinal: h.Ordinal, Seq: h.Seq}, h.TimeNanos)
		if !bytes.Equal(got, want) {
			t.Fatalf("%+v is %x, want %x", h, got, want)
		}
	}
}

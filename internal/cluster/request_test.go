package cluster

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func TestARequestIsRepeatedUntilOneCopySucceeds(t *testing.T) {
	lost, refusal := errors.New("no answer ever comes"), &jetstream.APIError{ErrorCode: jetstream.JSErrCodeStreamWrongLastSequence}
	for name, c := range map[string]struct {
		// bySlot is what comes of each copy on a connection, and the last of those of all later ones.
		bySlot [connections][]error
		want   error
	}{
		"a silent server":             {[connections][]error{{lost}, {nil}}, nil},
		"a silent replica":            {[connections][]error{{lost, lost, nil}, {lost}}, nil},
		"a lost connection":           {[connections][]error{{nats.ErrDisconnected}, {nil}}, nil},
		"no connection":               {[connections][]error{{nats.ErrDisconnected}, {nats.ErrDisconnected}}, nats.ErrDisconnected},
		"a refusal":                   {[connections][]error{{refusal}, {refusal}}, refusal},
		"a refusal beside a lost one": {[connections][]error{{lost}, {refusal}}, refusal},
	} {
		n, copies := &Node{}, [connections]atomic.Int64{}
		slots := map[*connection]int{}
		for slot := range connections {
			conn := &connection{}
			conn.up.Store(true)
			n.conns[slot].Store(conn)
			slots[conn] = slot
		}
		slot, err := ask(t.Context(), n, pacing{time.Millisecond, patience}, func(ctx context.Context, conn *connection) (int, error) {
			slot := slots[conn]
			fates := c.bySlot[slot]
			fate := fates[min(int(copies[slot].Add(1)), len(fates))-1]
			if errors.Is(fate, lost) {
				<-ctx.Done()
			}
			return slot, fate
		})
		if !errors.Is(err, c.want) || err == nil && int(n.preferred.Load()) != slot {
			t.Errorf("%s: got %v from connection %d, and %d is preferred", name, err, slot, n.preferred.Load())
		}
	}
}

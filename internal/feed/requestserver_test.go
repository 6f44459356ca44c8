package feed_test

import (
	"bytes"
	"io"
	"net"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	wire "github.com/curb/curb/wire/feed"
)

const responseBytes = wire.LenHeader + wire.LenRequestResponse

func dialRequests(t *testing.T, s *daemon.Server) net.Conn {
	conn := must(net.Dial("tcp", s.FeedRequestAddr()))(t)
	t.Cleanup(func() { _ = conn.Close() })
	must(0, conn.SetDeadline(time.Now().Add(patience)))(t)
	return conn
}

func refreshPacket() []byte {
	m := wire.RefreshRequest{SourceID: wire.NewText10("me"), ProductID: wire.AmericanIntegrated, ChannelID: 1}
	packet := m.Append(make([]byte, wire.LenHeader))
	(&wire.Header{PktSize: uint16(len(packet)), DeliveryFlag: wire.DeliveryOriginal, NumberMsgs: 1, SeqNum: 1}).Put(packet)
	return packet
}

func wantStatus(t *testing.T, packet []byte, want wire.RequestStatus) {
	t.Helper()
	var response wire.RequestResponse
	if _, message, err := wire.Open(packet); err != nil || response.Decode(message) != nil || response.Status != want {
		t.Errorf("got %x, want status %v", packet, want)
	}
}

func askRefresh(t *testing.T, conn net.Conn) {
	t.Helper()
	packet := make([]byte, responseBytes)
	must(conn.Write(refreshPacket()))(t)
	must(io.ReadFull(conn, packet))(t)
	wantStatus(t, packet, wire.RequestAccepted)
}

func TestIdleConnectionsKeepNoSubscriberOut(t *testing.T) {
	s := serve(t, daemon.Config{}, "", freeLines(t))
	early := dialRequests(t, s)
	askRefresh(t, early)
	oldest := dialRequests(t, s)
	for range 200 {
		dialRequests(t, s)
	}
	askRefresh(t, dialRequests(t, s))
	askRefresh(t, early)
	if rest := must(io.ReadAll(oldest))(t); len(rest) > 0 {
		t.Errorf("an idle connection got %x", rest)
	}
}

func TestResponsesArriveOverUnreadInput(t *testing.T) {
	const requests = 100
	conn := dialRequests(t, serve(t, daemon.Config{}, "", freeLines(t)))
	must(conn.Write(append(bytes.Repeat(refreshPacket(), requests), make([]byte, 100<<10)...)))(t)
	got := must(io.ReadAll(conn))(t)
	if len(got) != (requests+1)*responseBytes {
		t.Fatalf("got %d bytes", len(got))
	}
	wantStatus(t, got[requests*responseBytes:], wire.RequestBadMessage)
}

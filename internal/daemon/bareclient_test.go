package daemon_test

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"testing"
	"time"

	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// bareClient speaks Pillar Stream by hand, so that a test decides when it reads and how it closes.
type bareClient struct {
	t    *testing.T
	conn net.Conn
	in   *bufio.Reader
	out  io.Writer
	tg   pillar.StreamAvail
}

func loginBytes(user, password string) []byte {
	m := pillar.Login{
		Username: pillar.NewUsername(user), Password: pillar.NewPassword(password),
		MIC: pillar.NewMIC(pillar.XASE), Version: pillar.NewChar20(pillar.Version),
	}
	return m.Append(nil)
}

func dialBare(t *testing.T, network, addr string) *bareClient {
	conn, err := net.Dial(network, addr)
	succeed(t, err)
	return newBareClient(t, conn)
}

// dialBareFrom connects from another loopback address.
func dialBareFrom(t *testing.T, source, addr string) *bareClient {
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(source)}}).Dial("tcp", addr)
	succeed(t, err)
	return newBareClient(t, conn)
}

func newBareClient(t *testing.T, conn net.Conn) *bareClient {
	t.Cleanup(func() { _ = conn.Close() })
	succeed(t, conn.SetDeadline(time.Now().Add(4*patience)))
	return &bareClient{t: t, conn: conn, in: bufio.NewReader(conn), out: conn}
}

// bareMaker logs in over TCP as the user with cancel-on-disconnect, and opens its streams.
func bareMaker(t *testing.T, addr string) *bareClient {
	c := dialBare(t, "tcp", addr)
	succeed(t, c.conn.(*net.TCPConn).SetReadBuffer(64<<10))
	c.send(loginBytes("maker", "secret"))
	c.openStreams()
	return c
}

func (c *bareClient) openStreams() {
	var gt pillar.StreamAvail
	c.skip(pillar.TypeLoginResponse, 1)
	succeed(c.t, errors.Join(c.tg.Decode(c.frame()), gt.Decode(c.frame())))
	c.send((&pillar.Open{StreamID: gt.StreamID, StartSeq: gt.NextSeq, Access: pillar.AccessRead}).Append(nil))
	c.send((&pillar.Open{StreamID: c.tg.StreamID, StartSeq: c.tg.NextSeq, Access: pillar.AccessWrite}).Append(nil))
	c.skip(pillar.TypeOpenResponse, 2)
}

func (c *bareClient) send(b []byte) {
	c.t.Helper()
	_, err := c.out.Write(b)
	succeed(c.t, err)
}

// buy sends orders that rest, on both symbols in turn.
func (c *bareClient) buy(orders int) {
	var b []byte
	for range orders {
		seq := c.tg.NextSeq
		order := pillarentry.Encode(&venue.Session{Market: venue.XASE}, &request.Order{
			Header: request.Header{SymbolID: 1 + uint32(seq%2), MPID: request.MPID(pillar.NewMPID("AAA")), ClOrdID: seq},
			Side:   request.Side(pillar.SideBuy), Price: dollar, Quantity: 1,
		})
		b = (&pillar.SeqMsg{StreamID: c.tg.StreamID, Seq: seq, Payload: order.Append(nil)}).Append(b)
		c.tg.NextSeq++
	}
	c.send(b)
}

// frame returns the next one, or nil at an orderly end.
func (c *bareClient) frame() []byte {
	c.t.Helper()
	header, err := c.in.Peek(pillar.LenHeader)
	if len(header) == 0 && errors.Is(err, io.EOF) {
		return nil
	}
	succeed(c.t, err)
	frame := make([]byte, binary.LittleEndian.Uint16(header[2:]))
	_, err = io.ReadFull(c.in, frame)
	succeed(c.t, err)
	return frame
}

// kindOf looks inside a SeqMsg.
func kindOf(frame []byte) pillar.MsgType {
	if pillar.TypeOf(frame) == pillar.TypeSeqMsg {
		frame = frame[pillar.LenSeqMsg:]
	}
	return pillar.TypeOf(frame)
}

// skip reads past a number of messages of one type.
func (c *bareClient) skip(kind pillar.MsgType, count int) {
	c.t.Helper()
	for count > 0 {
		if frame := c.frame(); frame == nil {
			c.t.Fatalf("it was closed with %d of %v to come", count, kind)
		} else if kindOf(frame) == kind {
			count--
		}
	}
}

// ending is what a client read up to the end of its connection.
type ending struct {
	acks, cancels int
	// farewell is the status of the last message, if that is a LoginResponse.
	farewell pillar.StreamStatus
}

// readToEnd reads everything. With heartbeats it does so slowly, and keeps sending those.
func (c *bareClient) readToEnd(heartbeats bool) (e ending) {
	c.t.Helper()
	for i, frame := 0, c.frame(); frame != nil; i, frame = i+1, c.frame() {
		var response pillar.LoginResponse
		switch _ = response.Decode(frame); kindOf(frame) {
		case pillar.TypeEqOrderAck:
			e.acks++
		case pillar.TypeEqModifyCancelAckUROUT:
			e.cancels++
		}
		if e.farewell = response.Status; heartbeats && i%100 == 0 {
			time.Sleep(time.Millisecond)
			_, _ = c.out.Write(new(pillar.Heartbeat).Append(nil)) // what counts is what arrives
		}
	}
	_ = c.conn.Close()
	return e
}

func (c *bareClient) shutOwnSide() {
	succeed(c.t, c.conn.(interface{ CloseWrite() error }).CloseWrite())
}

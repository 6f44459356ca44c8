package main

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// stream is the frames of one of a session's outbound streams, from number 1.
type stream [][]byte

// readStreams returns all of a session's GT and REF streams, as they come off the
// socket. It does without wire/client, which hides the frames and all of REF.
func (s *site) readStreams(user, mic string) map[string]stream {
	s.t.Helper()
	conn, err := net.Dial("tcp", s.addr)
	s.must(err)
	defer conn.Close()
	s.must(conn.SetDeadline(time.Now().Add(crashPatience)))
	send := func(m pillar.Message) {
		_, err := conn.Write(m.Append(nil))
		s.must(err)
	}
	send(&pillar.Login{
		Username: pillar.NewUsername(user), Password: pillar.NewPassword("test"), MIC: pillar.NewMIC(mic), Version: pillar.NewChar20(pillar.Version),
	})

	names := map[pillar.StreamType]string{pillar.StreamGT: "GT", pillar.StreamREF: "REF"}
	streams, lengths := map[string]stream{}, map[string]int{}
	for frames := bufio.NewReader(conn); len(lengths) < len(names) || len(streams["GT"]) < lengths["GT"] || len(streams["REF"]) < lengths["REF"]; {
		frame := s.readFrame(frames)
		var available pillar.StreamAvail
		var message pillar.SeqMsg
		if message.Decode(frame) == nil {
			name := names[message.StreamID.Type()]
			streams[name] = append(streams[name], frame)
		} else if available.Decode(frame) == nil {
			name, isOutbound := names[available.StreamID.Type()]
			if _, isOpen := lengths[name]; isOutbound && !isOpen {
				lengths[name] = int(available.NextSeq - 1)
				send(&pillar.Open{StreamID: available.StreamID, StartSeq: 1, Access: pillar.AccessRead})
			}
		}
	}
	return streams
}

func (s *site) readFrame(r *bufio.Reader) []byte {
	s.t.Helper()
	header, err := r.Peek(pillar.LenHeader)
	s.must(err)
	frame := make([]byte, binary.LittleEndian.Uint16(header[2:]))
	_, err = io.ReadFull(r, frame)
	s.must(err)
	return frame
}

// hash covers whole frames: stream ids, sequence numbers and timestamps too.
func (frames stream) hash() string { return fmt.Sprintf("%x", sha256.Sum256(bytes.Join(frames, nil))) }

// orderEvents describes the replies about orders and quotes, a line for each.
func (s *site) orderEvents(frames stream) (lines []string) {
	s.t.Helper()
	for _, frame := range frames {
		var message pillar.SeqMsg
		s.must(message.Decode(frame))
		reply := client.Reply{Type: pillar.TypeOf(message.Payload), Raw: message.Payload}
		e, err := reply.Event()
		if s.must(err); e.Kind != client.KindOther {
			lines = append(lines, describeEvent(e))
		}
	}
	return lines
}

// describeEvent gives codes as numbers, so that it does not depend on their wording.
func describeEvent(e *client.Event) string {
	var line strings.Builder
	line.WriteString(e.Kind.String())
	for _, field := range []struct {
		name  string
		value int64
	}{
		{"symbol", int64(e.SymbolID)}, {"id", int64(e.ClOrdID)}, {"of", int64(e.OrigClOrdID)}, {"side", int64(e.Side)},
		{"qty", int64(e.Qty)}, {"cents", e.Price / centPrice}, {"leaves", int64(e.LeavesQty)}, {"reason", int64(e.Reason)},
	} {
		if field.value != 0 {
			fmt.Fprintf(&line, " %s=%d", field.name, field.value)
		}
	}
	for _, q := range e.Quotes {
		fmt.Fprintf(&line, " (series=%d side=%d ack=%d reason=%d)", q.SeriesIndex, q.Side, q.AckType, q.ReasonCode)
	}
	return line.String()
}

// centPrice is one cent on the wire.
const centPrice = pillar.PriceScale / 100

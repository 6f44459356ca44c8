package gateway

import "github.com/curb/curb/internal/command"

// MaxFrameBytes is the longest frame that any protocol may read.
const MaxFrameBytes = 1024

// Protocol is one connection's session layer: how its bytes are cut into frames, what each
// frame means, and how the gateway's own news is worded. The loop's thread calls it, and it
// acts by calling its Conn.
type Protocol interface {
	// Frame returns the length of the frame at the start of data, or 0 if it is not all
	// there. ok is false if no frame can start that way.
	Frame(data []byte) (size int, ok bool)
	// Run acts on a frame. It returns false, having changed nothing that matters, if the
	// frame must wait; it is then offered again.
	Run(frame []byte) bool
	// Route returns the shard for an application message, or command.Everywhere, and the
	// ClOrdID that the message would give an open order, or 0.
	Route(d *command.Directory, message []byte) (target uint8, newClOrdID uint64)

	// Welcome tells the client that it is logged in.
	Welcome()
	// SignOfLife tells it that the gateway is still there, about once a second.
	SignOfLife()
	// StreamEnded tells it that there is no more of what it asked to read. With lost, the
	// rest is no longer kept.
	StreamEnded(lane command.Lane, lost bool)
	// Farewell tells it why its connection is about to be closed.
	Farewell(Cause)
}

// Cause is why the gateway closes a connection.
type Cause uint8

// The causes.
const (
	// TooManyLogins: the user already has as many connections as it may.
	TooManyLogins Cause = iota
	// TurnedAway: the venue is full or stopping, or the user has been locked out.
	TurnedAway
	// Silent: nothing has come for longer than the heartbeat timeout.
	Silent
	// Garbled: its bytes can no longer be cut into frames.
	Garbled
)

// Observer looks at each reply as it is stored for a session, and keeps the counts and the
// session's PrefersReject up to date. It belongs to the session's protocol, since only that can
// read the reply.
type Observer func(s *Session, counts *Counts, message []byte)

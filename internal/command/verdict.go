package command

import (
	"bytes"
	"encoding/binary"

	"github.com/curb/curb/core"
)

// A firm's limits on open orders and on credit hold across all shards, so whether a
// request fits them depends on what the other shards were doing at that instant. A
// replay could not know that. The shard therefore asks once, before it runs the
// request, and writes the answer into the command that it journals. That answer is
// the verdict. It uses spare bytes of the header, so that no command grows by it.

// A verdict on credit has a bit for the request's firm, and above it one for the
// contra firm of a cross.
const (
	creditShort    Flags = 1 << 3
	creditBreached Flags = 1 << 5
	creditFlags          = 3*creditShort | 3*creditBreached
)

// Room returns how many more orders the firm's limit let it open. It means nothing
// for a firm with no limit.
func (c Command) Room() uint8 { return c.header()[7] }

// SetRoom sets Room.
func (c Command) SetRoom(orders uint8) { c[7] = orders }

// HasCreditVerdict reports whether IsShort or IsBreached holds for any party.
func (c Command) HasCreditVerdict() bool { return c.Flags()&creditFlags != 0 }

// IsShort reports whether a firm had too little credit for the request. party is 0, or 1 for the
// contra of a cross.
func (c Command) IsShort(party int) bool { return c.Flags()&(creditShort<<party) != 0 }

// SetShort sets IsShort, and Dollars. A cross gets all of its credit or none, so it has no dollars.
func (c Command) SetShort(party int, dollars uint32) { c.addVerdict(creditShort<<party, dollars) }

// Dollars returns the credit that was left to a firm which is short.
func (c Command) Dollars() uint32 {
	if c.Flags()&(3*creditBreached) != 0 {
		return 0
	}
	return c.amount()
}

// IsBreached reports whether a firm had broken its credit limit on another shard.
func (c Command) IsBreached(party int) bool { return c.Flags()&(creditBreached<<party) != 0 }

// With a breach, the amount has a Timer's firm in its low half, and then two bits for each party's action.
const actionShift = 16

// SetBreached sets IsBreached and BreachAction. firm is 0 unless the command is a Timer, which has no
// firm of its own.
func (c Command) SetBreached(party int, firm core.FirmID, action core.Action) {
	c.addVerdict(creditBreached<<party, uint32(firm)|uint32(action)<<(actionShift+2*party))
}

// BreachedFirm returns the firm that a Timer's verdict is about.
func (c Command) BreachedFirm() core.FirmID { return core.FirmID(c.amount()) }

// BreachAction returns what the other shard did about the breach. The first release stored none, and
// so core.Notify stands for whatever the firm's limit asks for.
func (c Command) BreachAction(party int) core.Action {
	return min(core.Action(c.amount()>>(actionShift+2*party)&3), core.CancelAndBlock)
}

// The amount is four bytes of the header, in two halves.
func (c Command) amount() uint32 {
	return uint32(binary.LittleEndian.Uint16(c[14:])) | uint32(binary.LittleEndian.Uint16(c[22:]))<<16
}

func (c Command) setAmount(amount uint32) {
	binary.LittleEndian.PutUint16(c[14:], uint16(amount))
	binary.LittleEndian.PutUint16(c[22:], uint16(amount>>16))
}

func (c Command) addVerdict(flag Flags, amount uint32) {
	c[3] |= byte(flag)
	c.setAmount(c.amount() | amount)
}

// The answer to a request about a firm's credit gives its exposure, some of which is on other shards.
// That is a verdict too. It takes the last bytes of the message, which the protocol leaves unused.
const (
	elsewhereBytes = 16
	// hasElsewhere, as Room, is more than any request can use. It keeps what a client put in those
	// bytes from being taken for a verdict.
	hasElsewhere = 255
)

// SetElsewhere sets Elsewhere. The payload must be a whole risk request.
func (c Command) SetElsewhere(open, executed core.Price) {
	c.SetRoom(hasElsewhere)
	binary.LittleEndian.PutUint64(c[len(c)-elsewhereBytes:], uint64(open))
	binary.LittleEndian.PutUint64(c[len(c)-elsewhereBytes/2:], uint64(executed))
}

// IsAsSent reports whether the payload is a message, but for any verdict in it.
func (c Command) IsAsSent(message []byte) bool {
	if payload := c.Payload(); c.Room() != hasElsewhere || len(payload) != len(message) || len(payload) < elsewhereBytes {
		return bytes.Equal(payload, message)
	}
	return bytes.HasPrefix(c.Payload(), message[:len(message)-elsewhereBytes])
}

// Elsewhere returns, for a risk request, the firm's exposure on the other shards.
func (c Command) Elsewhere() (open, executed core.Price) {
	if c.Room() != hasElsewhere {
		return 0, 0
	}
	return core.Price(binary.LittleEndian.Uint64(c[len(c)-elsewhereBytes:])), core.Price(binary.LittleEndian.Uint64(c[len(c)-elsewhereBytes/2:]))
}

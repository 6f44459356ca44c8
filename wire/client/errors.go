package client

import (
	"errors"
	"fmt"

	"github.com/curb/curb/wire/pillar"
)

// Errors to test for with errors.Is.
var (
	// ErrTimeout means that Receive had nothing in time. The session is fine.
	ErrTimeout = errors.New("client: no message within the timeout")
	// ErrClosed means that Close was called.
	ErrClosed = errors.New("client: closed")
	// ErrDisconnected means that the connection broke or the gateway fell silent.
	ErrDisconnected = errors.New("client: connection lost")
	// ErrSequence means that the gateway skipped or repeated a sequence number.
	ErrSequence = errors.New("client: message out of sequence")
	// ErrProtocol means that the gateway sent something that Pillar does not allow.
	ErrProtocol = errors.New("client: protocol violation")
	// ErrCannotResume means that carrying on would lose or double messages.
	ErrCannotResume = errors.New("client: cannot resume the session")
	// ErrNewDay means that the gateway has new streams. Dial again.
	ErrNewDay = errors.New("client: the stream ids changed, as on a new trading day")
	// ErrBadMessage means that a message cannot be sent. The session is fine.
	ErrBadMessage = errors.New("client: cannot send this message")
)

// StatusError is the gateway's refusal of a login or a stream, or its reason
// for ending one.
type StatusError struct {
	Op     string // what happened, such as "login refused"
	Status pillar.StreamStatus
}

// Error names the status and its usual cause.
func (e *StatusError) Error() string {
	cause, known := statusCauses[e.Status]
	if !known {
		cause = "no cause given"
	}
	return fmt.Sprintf("client: %s: %s (status %d)", e.Op, cause, e.Status)
}

var statusCauses = map[pillar.StreamStatus]string{
	pillar.StatusNotLoggedIn:         "not logged in",
	pillar.StatusInvalidLogin:        "wrong user, password or MIC",
	pillar.StatusAlreadyLoggedIn:     "already logged in",
	pillar.StatusHeartbeatTimeout:    "the gateway missed our heartbeats",
	pillar.StatusLoginTimeout:        "the login came too late",
	pillar.StatusInvalidMessage:      "the gateway could not read a message",
	pillar.StatusNoStreamPermission:  "no permission, or another connection is writing to the stream",
	pillar.StatusInvalidVersion:      "the gateway does not speak protocol version " + pillar.Version,
	pillar.StatusOutOfSequence:       "wrong sequence number",
	pillar.StatusInvalidStream:       "no such stream",
	pillar.StatusStreamNotOpen:       "the stream is not open",
	pillar.StatusInvalidTimestamp:    "invalid timestamp",
	pillar.StatusDenialOfService:     "locked out after too many logins or rejects",
	pillar.StatusWriteRevoked:        "write permission revoked",
	pillar.StatusInvalidMultiMessage: "invalid multi-message",
}

// transient reports whether another connection may do better. Of joined
// errors, one for each address, all must be transient.
func transient(err error) bool {
	var all addressErrors
	if errors.As(err, &all) {
		for _, one := range all {
			if !transient(one) {
				return false
			}
		}
		return true
	}
	var refusal *StatusError
	if !errors.As(err, &refusal) {
		return errors.Is(err, ErrDisconnected)
	}
	switch refusal.Status {
	case pillar.StatusOK, pillar.StatusAlreadyLoggedIn, pillar.StatusHeartbeatTimeout,
		pillar.StatusLoginTimeout, pillar.StatusNoStreamPermission:
		return true
	}
	return false
}

// addressErrors holds the failure at each address.
type addressErrors []error

func (e addressErrors) Error() string   { return errors.Join(e...).Error() }
func (e addressErrors) Unwrap() []error { return e }

package pillar

import (
	"errors"
	"io"
	"net/netip"
	"os"

	"github.com/curb/curb/internal/gateway"
	wire "github.com/curb/curb/wire/pillar"
)

// Login is Pillar Stream's gateway.Greeter. It reads no further than the client's Login, so that
// whatever follows stays in the socket for the loop.
func Login(client io.Reader, from netip.Addr, door *gateway.Door) (gateway.Greeting, error) {
	var m wire.Login
	status, err := readLogin(client, &m)
	if err != nil {
		return gateway.Greeting{}, err
	}
	g := gateway.Greeting{User: m.Username.String()}
	if status == wire.StatusOK && m.Version.String() != wire.Version {
		status = wire.StatusInvalidVersion
	}
	if status == wire.StatusOK {
		login := gateway.Login{User: g.User, Password: m.Password.String(), Market: m.MIC.String(), From: from}
		login.Visitor, _ = client.(gateway.Visitor)
		switch g.Session, err = door.Admit(login); {
		case err == nil:
			g.Conn = NewConn()
			return g, nil
		case errors.Is(err, gateway.ErrBadLogin):
			status = wire.StatusInvalidLogin
		default:
			status = wire.StatusDenialOfService
		}
	}
	g.Refusal, g.Why = (&wire.LoginResponse{Username: m.Username, Status: status}).Append(nil), status.String()
	return g, nil
}

// readLogin returns the status to refuse the client with, or StatusOK and its Login in m. An error
// means that the client has gone.
func readLogin(client io.Reader, m *wire.Login) (wire.StreamStatus, error) {
	var frame [wire.LenLogin]byte
	_, err := io.ReadFull(client, frame[:wire.LenHeader])
	if err == nil {
		switch kind := wire.TypeOf(frame[:]); {
		case kind != wire.TypeLogin && (kind == wire.TypeSeqMsg || wire.NewMessage(kind) != nil):
			return wire.StatusNotLoggedIn, nil
		case m.Decode(frame[:]) != nil: // so far only its type and length are known
			return wire.StatusInvalidMessage, nil
		}
		_, err = io.ReadFull(client, frame[wire.LenHeader:])
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return wire.StatusLoginTimeout, nil
	} else if err != nil {
		return 0, err
	}
	return wire.StatusOK, m.Decode(frame[:])
}

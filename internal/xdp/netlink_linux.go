package xdp

import (
	"encoding/binary"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

const (
	// answerBytes holds the longest answer, which is an interface's description.
	answerBytes = 32 << 10
	// answerSeconds bounds a wait that should never happen: the kernel answers while it is asked.
	answerSeconds = 1
)

var errBadAnswer = errors.New("the kernel's answer is malformed")

// netlink asks the kernel for single entries of its network tables, which takes no
// privilege. It stays with the network namespace that it was opened in, and reuses one
// buffer, so that asking every second leaves little garbage. One thread may call it.
type netlink struct {
	fd       int
	sequence uint32
	buffer   [answerBytes]byte
}

func openNetlink() (*netlink, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("cannot read the kernel's routes, which takes an AF_NETLINK socket: %w", err)
	}
	if err := unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: answerSeconds}); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return &netlink{fd: fd}, nil
}

func (n *netlink) close() error { return unix.Close(n.fd) }

// ask sends a question of some kind. Its fixed part is the structure that fixed points
// to, and key with value is its one attribute, if value is not nil. The answer's fixed
// part replaces the question's, and its attributes last until the next call.
func (n *netlink) ask(kind uint16, fixed any, key uint16, value []byte) (attributes, error) {
	question, err := binary.Append(n.buffer[:unix.SizeofNlMsghdr], binary.NativeEndian, fixed)
	if err != nil {
		return nil, err
	}
	if value != nil {
		question = binary.NativeEndian.AppendUint16(question, uint16(unix.SizeofRtAttr+len(value)))
		question = append(binary.NativeEndian.AppendUint16(question, key), value...)
		question = append(question, make([]byte, aligned(len(question))-len(question))...)
	}
	n.sequence++
	header := unix.NlMsghdr{Len: uint32(len(question)), Type: kind, Flags: unix.NLM_F_REQUEST, Seq: n.sequence}
	if _, err := binary.Encode(question, binary.NativeEndian, &header); err != nil {
		return nil, err
	}
	if _, err := unix.Write(n.fd, question); err != nil {
		return nil, err
	}
	answer, err := n.answer()
	if err != nil {
		return nil, err
	}
	size, err := binary.Decode(answer, binary.NativeEndian, fixed)
	return attributes(answer[size:]), err
}

// answer returns the body of the answer to the latest question, or the kernel's refusal.
// It passes over earlier answers, of which there is at most one for each wait that failed.
func (n *netlink) answer() ([]byte, error) {
	for {
		size, err := unix.Read(n.fd, n.buffer[:])
		if err != nil {
			return nil, err
		}
		var header unix.NlMsghdr
		_, err = binary.Decode(n.buffer[:size], binary.NativeEndian, &header)
		if err != nil || int(header.Len) > size || header.Len < unix.SizeofNlMsghdr+4 {
			return nil, errBadAnswer
		}
		if header.Seq != n.sequence {
			continue
		}
		body := n.buffer[unix.SizeofNlMsghdr:header.Len]
		if header.Type == unix.NLMSG_ERROR {
			return nil, unix.Errno(-int32(binary.NativeEndian.Uint32(body)))
		}
		return body, nil
	}
}

// attributes is a run of values, each after its length and its key.
type attributes []byte

// find returns the value for a key, or nil.
func (a attributes) find(key uint16) []byte {
	for len(a) >= unix.SizeofRtAttr {
		size := int(binary.NativeEndian.Uint16(a))
		if size < unix.SizeofRtAttr || size > len(a) {
			break
		}
		if binary.NativeEndian.Uint16(a[2:]) == key {
			return a[unix.SizeofRtAttr:size]
		}
		a = a[min(aligned(size), len(a)):]
	}
	return nil
}

// number returns the 32-bit value for a key, or 0.
func (a attributes) number(key uint16) uint32 {
	if value := a.find(key); len(value) == 4 {
		return binary.NativeEndian.Uint32(value)
	}
	return 0
}

func aligned(size int) int { return (size + unix.NLMSG_ALIGNTO - 1) &^ (unix.NLMSG_ALIGNTO - 1) }

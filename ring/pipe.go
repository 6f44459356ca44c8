package ring

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"unsafe"
)

const (
	// pipeBytes is the capacity of each direction of a Pipe.
	pipeBytes = 1 << 20
	// pipeRecordBytes is the most that one record of a Pipe carries.
	pipeRecordBytes = 16 << 10
	// Each direction is its reader's sleep flag, then a record ring.
	directionBytes = lineBytes + controlBytes + pipeBytes
)

// Pipe is one end of a two-way stream of bytes between processes, over two
// record rings in shared memory. Neither end trusts the other, and no call makes
// a system call. One thread may call Write and MustWake while one other calls
// Read, Ready and SetAsleep.
//
// A Pipe cannot wake a sleeper or notice a death. Pair it with a socket for that.
type Pipe struct {
	in                 *Consumer
	out                *Producer
	asleep, peerAsleep *atomic.Uint32
	unread             []byte // the rest of a record that Read has begun
	mapping            []byte
}

// CreatePipe returns one end of a new pipe, and the file from which another
// process opens the other end. The file's size is sealed, so the other process
// cannot make this one fault. It works only on Linux.
func CreatePipe() (*Pipe, *os.File, error) {
	file, err := sealedFile(2 * directionBytes)
	if err != nil {
		return nil, nil, fmt.Errorf("ring: making shared memory: %w", err)
	}
	p, err := mapPipe(file, 0)
	if err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	return p, file, nil
}

// OpenPipe returns the other end of CreatePipe's. The caller may then close file.
func OpenPipe(file *os.File) (*Pipe, error) {
	if info, err := file.Stat(); err != nil || info.Size() != 2*directionBytes {
		return nil, errors.Join(errors.New("ring: the file is not a pipe of this version"), err)
	}
	return mapPipe(file, 1)
}

func mapPipe(file *os.File, end int) (*Pipe, error) {
	mapping, err := syscall.Mmap(int(file.Fd()), 0, 2*directionBytes, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED|mapPopulate)
	if err != nil {
		return nil, fmt.Errorf("ring: mapping shared memory: %w", err)
	}
	in, out := mapping[end*directionBytes:][:directionBytes], mapping[(1-end)*directionBytes:][:directionBytes]
	p := &Pipe{mapping: mapping}
	// The flags are aligned, and live as long as the mapping.
	p.asleep, p.peerAsleep = (*atomic.Uint32)(unsafe.Pointer(&in[0])), (*atomic.Uint32)(unsafe.Pointer(&out[0]))
	var inErr, outErr error
	p.in, inErr = NewConsumer(in[lineBytes:])
	p.out, outErr = NewProducer(out[lineBytes:])
	return p, errors.Join(inErr, outErr)
}

// Write takes as much of b as there is room for. Its only error wraps ErrCorrupt.
func (p *Pipe) Write(b []byte) (n int, err error) {
	for n < len(b) {
		space := p.out.Reserve(min(len(b)-n, pipeRecordBytes))
		if space == nil {
			break
		}
		n += copy(space, b[n:])
		p.out.Commit(len(space))
	}
	p.out.Publish()
	return n, p.out.Err()
}

// Read copies what has arrived, which may be nothing. Its only error wraps
// ErrCorrupt.
func (p *Pipe) Read(b []byte) (n int, err error) {
	// Empty records do not fill b, so they are counted as well.
	for records := 0; n < len(b) && records < len(b); records++ {
		if len(p.unread) == 0 {
			if p.unread = p.in.Peek(); p.unread == nil {
				break
			}
		}
		copied := copy(b[n:], p.unread)
		if n, p.unread = n+copied, p.unread[copied:]; len(p.unread) == 0 {
			p.in.Advance()
		}
	}
	// A release is a locked store, and the writer is in no hurry for a little.
	if p.in.read-p.in.released >= pipeBytes/8 {
		p.in.Release()
	}
	return n, p.in.Err()
}

// Ready reports whether Read may find something.
func (p *Pipe) Ready() bool { return p.in.Ready() }

// SetAsleep tells the other end whether this one needs waking. After setting it,
// check Ready once more before sleeping.
func (p *Pipe) SetAsleep(asleep bool) {
	if asleep {
		p.asleep.Store(1)
	} else if p.asleep.Load() != 0 {
		p.asleep.Store(0)
	}
}

// MustWake, after a Write, reports once that the other end has gone to sleep.
func (p *Pipe) MustWake() bool { return p.peerAsleep.Load() != 0 && p.peerAsleep.Swap(0) != 0 }

// Close unmaps the pipe. No call may be in progress, or follow.
func (p *Pipe) Close() error { return syscall.Munmap(p.mapping) }

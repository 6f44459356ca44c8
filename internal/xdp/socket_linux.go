package xdp

import (
	"errors"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// receiveBuffers are lent to the driver and never read here. In zero-copy mode the
	// socket's memory also serves the receiving half of its queue, and without buffers
	// the card would drop what arrives there for the rest of the host.
	receiveBuffers = 1024
	// sharedBytes is the memory that the kernel locks for the socket.
	sharedBytes = (sendBuffers + receiveBuffers) * bufferBytes

	// maxQueues bounds the search for a free queue.
	maxQueues = 64
	// The kernel frees a closed socket's queue and locked memory in the background, so
	// after a prompt restart they may still be taken. releaseWait is how long to try again.
	releaseWait = 2 * time.Second
	releasePoll = 10 * time.Millisecond
)

// socket is an AF_XDP socket on one of an interface's queues. One thread may call it.
type socket struct {
	transmitter
	fd       int
	mappings [][]byte
	queue    uint32
	// whyCopy is the reason that the mode is not zero-copy, if it is not.
	whyCopy error
}

// openSocket takes the interface's first free queue, in zero-copy mode if that works.
func openSocket(index int32, patience time.Duration) (*socket, error) {
	s, err := openBound(index, nil, patience)
	if err != nil || s.mode == Copy {
		return s, err
	}
	// Some drivers accept a zero-copy socket, but run its queue only while an XDP
	// program is attached. A kick with nothing to send shows that.
	errno := s.kick()
	if mayPass(errno) {
		return s, nil
	}
	if err := s.close(); err != nil {
		return nil, err
	}
	return openBound(index, fmt.Errorf("the driver would not send in zero-copy mode, perhaps because the interface has no XDP program: %w", errno), patience)
}

// openBound makes a socket and binds it. Given a reason for copy mode, it tries no other.
func openBound(index int32, whyCopy error, patience time.Duration) (*socket, error) {
	fd, err := unix.Socket(unix.AF_XDP, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, explainNoSocket(err)
	}
	s := &socket{fd: fd, whyCopy: whyCopy}
	s.kick = func() unix.Errno {
		// It never blocks, and an ordinary Syscall would keep Go's monitor thread awake.
		_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), 0, 0, unix.MSG_DONTWAIT, 0, 0)
		return errno
	}
	// In copy mode, frames that the card has yet to send count against this buffer.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20) // as much as is allowed
	if err = s.shareMemory(patience); err == nil {
		err = s.mapRings()
	}
	if err == nil {
		err = s.bindFreeQueue(index, patience)
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

// shareMemory makes the buffers, and has the kernel lock them in place.
func (s *socket) shareMemory(patience time.Duration) (err error) {
	if s.memory, err = s.mmap(-1, 0, sharedBytes, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS); err != nil {
		return fmt.Errorf("no memory for the packet buffers: %w", err)
	}
	s.freeAll()
	// unsafe: the kernel takes the memory's address, and this description of it as bytes.
	region := unix.XDPUmemReg{Addr: uint64(uintptr(unsafe.Pointer(&s.memory[0]))), Len: sharedBytes, Size: bufferBytes}
	description := unsafe.String((*byte)(unsafe.Pointer(&region)), unsafe.Sizeof(region))
	err = retryWhile(unix.ENOBUFS, patience, func() error {
		return unix.SetsockoptString(s.fd, unix.SOL_XDP, unix.XDP_UMEM_REG, description)
	})
	if err != nil {
		return explainNoMemory(err)
	}
	return nil
}

// mapRings makes the transmit and completion rings, and the fill ring, through which
// the driver gets the receive buffers.
func (s *socket) mapRings() error {
	var layouts unix.XDPMmapOffsets
	size := uint32(unsafe.Sizeof(layouts))
	// unsafe: system call arguments.
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_XDP, unix.XDP_MMAP_OFFSETS,
		uintptr(unsafe.Pointer(&layouts)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return fmt.Errorf("the kernel does not describe its AF_XDP rings: %w", errno)
	}
	if size < uint32(unsafe.Sizeof(layouts)) { // the rings have no flags yet
		return errors.New("this kernel's AF_XDP is too old; it needs Linux 5.4 or later")
	}
	fill, err := mapRing[uint64](s, unix.XDP_UMEM_FILL_RING, unix.XDP_UMEM_PGOFF_FILL_RING, layouts.Fr, receiveBuffers)
	if err == nil {
		s.completion, err = mapRing[uint64](s, unix.XDP_UMEM_COMPLETION_RING, unix.XDP_UMEM_PGOFF_COMPLETION_RING, layouts.Cr, sendBuffers)
	}
	if err == nil {
		s.transmit, err = mapRing[unix.XDPDesc](s, unix.XDP_TX_RING, unix.XDP_PGOFF_TX_RING, layouts.Tx, sendBuffers)
	}
	if err != nil {
		return fmt.Errorf("cannot make the AF_XDP rings: %w", err)
	}
	for i := range fill.entries {
		fill.entries[i] = uint64(sendBuffers+i) * bufferBytes
	}
	fill.producer.Store(receiveBuffers)
	return nil
}

func mapRing[Entry unix.XDPDesc | uint64](s *socket, option int, offset int64, layout unix.XDPRingOffset, count int) (kernelRing[Entry], error) {
	if err := unix.SetsockoptInt(s.fd, unix.SOL_XDP, option, count); err != nil {
		return kernelRing[Entry]{}, err
	}
	memory, err := s.mmap(s.fd, offset, ringBytes[Entry](layout, count), unix.MAP_SHARED)
	if err != nil {
		return kernelRing[Entry]{}, err
	}
	return ringIn[Entry](memory, layout, count), nil
}

// mmap maps resident memory, which lasts until close.
func (s *socket) mmap(fd int, offset int64, size, flags int) ([]byte, error) {
	memory, err := unix.Mmap(fd, offset, size, unix.PROT_READ|unix.PROT_WRITE, flags|unix.MAP_POPULATE)
	if err == nil {
		s.mappings = append(s.mappings, memory)
	}
	return memory, err
}

// bindFreeQueue tries the queues in turn, because each takes only one AF_XDP socket.
func (s *socket) bindFreeQueue(index int32, patience time.Duration) error {
	err := retryWhile(unix.EBUSY, patience, func() error {
		for s.queue = 0; s.queue < maxQueues; s.queue++ {
			err := s.bind(index)
			if errors.Is(err, unix.EINVAL) && s.queue > 0 { // past the last queue
				break
			}
			if !errors.Is(err, unix.EBUSY) {
				return err
			}
		}
		return unix.EBUSY
	})
	if errors.Is(err, unix.EBUSY) {
		return fmt.Errorf("every queue of the interface (it has %d) is in use by another AF_XDP socket; stop the program that has it, or add queues with `ethtool -L`", s.queue)
	}
	if err != nil {
		return fmt.Errorf("cannot bind an AF_XDP socket to queue %d: %w", s.queue, err)
	}
	return nil
}

// bind tries zero-copy mode on s.queue, and then copy mode.
func (s *socket) bind(index int32) error {
	bindAs := func(mode uint16) error {
		return unix.Bind(s.fd, &unix.SockaddrXDP{Flags: mode | unix.XDP_USE_NEED_WAKEUP, Ifindex: uint32(index), QueueID: s.queue})
	}
	whyCopy := s.whyCopy
	if whyCopy == nil {
		err := bindAs(unix.XDP_ZEROCOPY)
		if err == nil || errors.Is(err, unix.EBUSY) {
			s.mode = ZeroCopy
			return err
		}
		whyCopy = fmt.Errorf("the driver refused zero-copy mode: %w", err)
	}
	if err := bindAs(unix.XDP_COPY); err != nil {
		return err
	}
	s.mode, s.whyCopy = Copy, whyCopy
	return nil
}

// retryWhile calls try again for as long as it fails with errno, until patience runs out.
func retryWhile(errno unix.Errno, patience time.Duration, try func() error) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(releasePoll) {
		if err := try(); !errors.Is(err, errno) || time.Now().After(deadline) {
			return err
		}
	}
}

func (s *socket) close() error {
	err := unix.Close(s.fd)
	for _, memory := range s.mappings {
		err = errors.Join(err, unix.Munmap(memory))
	}
	return err
}

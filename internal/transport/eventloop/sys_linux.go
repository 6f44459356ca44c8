package eventloop

import (
	"reflect"
	"unsafe"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

// The calls here that cannot block are raw, which means that Go's scheduler is not told of them.
// Told, its monitor thread takes the caller for one that may be stuck, and wakes every 20 µs to
// check. unsafe appears only to pass their arguments.

// receive and send use the socket calls, which skip the file layer that read and write go through.
func receive(fd int, p []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)),
		unix.MSG_DONTWAIT, 0, 0)
	return int(n), errno
}

func send(fd int, p []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)),
		unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	return int(n), errno
}

// lookout asks gnet's epoll instance which sockets have something to read.
type lookout struct {
	epoll int
	// tasks is the event descriptor by which gnet learns that it has a connection to open or close.
	tasks  int
	events [maxLookSockets]unix.EpollEvent
	ready  [maxLookSockets]int
	// busyPolls is set if the kernel polls the network card for a thread that waits in epoll.
	busyPolls bool
}

// attach reads two fields that gnet does not export; a test pins them down.
func (o *lookout) attach(poller *netpoll.Poller) {
	fields := reflect.ValueOf(poller).Elem()
	o.epoll, o.tasks = int(fields.FieldByName("fd").Int()), int(fields.FieldByName("efd").Int())
}

// look returns the descriptors that are ready, and whether gnet has tasks.
func (o *lookout) look() (ready []int, tasks bool) {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(o.epoll), uintptr(unsafe.Pointer(&o.events)), maxLookSockets, 0, 0, 0)
	if ready = o.ready[:0]; errno != 0 {
		return ready, false
	}
	for _, event := range o.events[:n] {
		if fd := int(event.Fd); fd != o.tasks {
			ready = append(ready, fd)
			continue
		}
		// A socket is reported until it has been read, but this only once. So gnet is told again.
		_, _ = unix.Write(o.tasks, countOfOne[:])
		tasks = true
	}
	return ready, tasks
}

var countOfOne = [8]byte{1} // amd64 and arm64 are little-endian

// await sleeps until the poller has something, and leaves that for gnet to find.
func (o *lookout) await() {
	if o.busyPolls {
		return // which it would not do for this kind of wait
	}
	poller := [1]unix.PollFd{{Fd: int32(o.epoll), Events: unix.POLLIN}}
	_, _ = unix.Ppoll(poller[:], nil, nil) // after a signal, gnet does the waiting
}

package rawio

import (
	"errors"
	"io"
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// gate keeps its stream out of Go's poller, which wakes for all that arrives, and whenever the
// other end has read something. The poller watches an epoll instance in its place.
type gate struct {
	*os.File
	poller           *os.File
	stream, watching syscall.RawConn
	gathers          atomic.Bool
}

// NewGate takes over a socket or a pipe of Go's own making.
func NewGate(s io.ReadWriteCloser) (Gate, error) {
	defer s.Close()
	conn, ok := s.(syscall.Conn)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var fd int
	if closed := raw.Control(func(own uintptr) { fd, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); closed != nil || err != nil {
		return nil, errors.Join(closed, err)
	}
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	// Go polls a new file only if it does not block at that moment.
	err = errors.Join(unix.SetNonblock(fd, false), unix.SetNonblock(epoll, true))
	g := &gate{File: os.NewFile(uintptr(fd), "stream"), poller: os.NewFile(uintptr(epoll), "epoll")}
	// Only a nil file has no connection.
	g.stream, _ = g.SyscallConn()
	g.watching, _ = g.poller.SyscallConn()
	err = errors.Join(err, unix.SetNonblock(fd, true), unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN}))
	if err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

func (g *gate) Read(p []byte) (int, error) {
	return orEOF(call("read", g.watching.Read, func(epoll uintptr) (n uintptr, errno syscall.Errno) {
		if g.gathers.Load() && !takeEvent(epoll) {
			return 0, unix.EAGAIN
		}
		if g.stream.Control(func(fd uintptr) { n, errno = transfer(unix.SYS_READ, fd, p) }) != nil {
			return 0, unix.EBADF
		}
		return n, errno
	}))
}

func takeEvent(epoll uintptr) bool {
	var event unix.EpollEvent
	ready, _, _ := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, epoll, uintptr(unsafe.Pointer(&event)), 1, 0, 0, 0)
	return ready == 1
}

func (g *gate) Write(p []byte) (int, error) { return write(g.awaitRoom, p) }

// awaitRoom polls, since only a reader that has hung leaves no room.
func (g *gate) awaitRoom(try func(fd uintptr) bool) error {
	for done := false; ; time.Sleep(10 * time.Millisecond) {
		if err := g.stream.Control(func(fd uintptr) { done = try(fd) }); done || err != nil {
			return err
		}
	}
}

func (g *gate) Admit(all bool) {
	if gathered := g.gathers.Swap(!all); all && !gathered {
		return
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN}
	if !all {
		event.Events |= unix.EPOLLONESHOT
	}
	// Only a gate that is closed can fail, and its reader has been told.
	_ = g.watching.Control(func(epoll uintptr) {
		_ = g.stream.Control(func(fd uintptr) {
			_, _, _ = unix.RawSyscall6(unix.SYS_EPOLL_CTL, epoll, unix.EPOLL_CTL_MOD, fd, uintptr(unsafe.Pointer(&event)), 0, 0)
		})
	})
}

func (g *gate) Close() error { return errors.Join(g.poller.Close(), g.File.Close()) }

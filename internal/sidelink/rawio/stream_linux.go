package rawio

import (
	"io"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// call makes a system call that does not block, and makes it again whenever await finds
// the descriptor ready, until it no longer has to wait. Await is a RawConn's Read or Write.
func call(name string, await func(func(uintptr) bool) error, try func(fd uintptr) (uintptr, syscall.Errno)) (int, error) {
	var n uintptr
	var errno syscall.Errno
	err := await(func(fd uintptr) bool {
		n, errno = try(fd)
		return errno != unix.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, os.NewSyscallError(name, errno)
	default:
		return int(n), nil
	}
}

// transfer is read or write.
func transfer(trap, fd uintptr, p []byte) (uintptr, syscall.Errno) {
	n, _, errno := unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	return n, errno
}

// Stream returns a socket or a pipe of Go's own making, with cheaper reads and writes.
func Stream(s io.ReadWriteCloser) io.ReadWriteCloser {
	if conn, ok := s.(syscall.Conn); ok {
		if raw, err := conn.SyscallConn(); err == nil {
			return stream{s, raw}
		}
	}
	return s
}

type stream struct {
	io.Closer
	raw syscall.RawConn
}

func (s stream) Read(p []byte) (int, error) {
	return orEOF(call("read", s.raw.Read, func(fd uintptr) (uintptr, syscall.Errno) { return transfer(unix.SYS_READ, fd, p) }))
}

func orEOF(n int, err error) (int, error) {
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (s stream) Write(p []byte) (int, error) { return write(s.raw.Write, p) }

func write(await func(func(uintptr) bool) error, p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = call("write", await, func(fd uintptr) (uintptr, syscall.Errno) { return transfer(unix.SYS_WRITE, fd, p[written:]) })
		written += n
	}
	return written, err
}

// Unread returns how many bytes wait in a pipe.
func Unread(pipe *os.File) (count int) {
	if raw, err := pipe.SyscallConn(); err == nil {
		// A pipe that is closed holds nothing.
		_ = raw.Control(func(fd uintptr) { count, _ = unix.IoctlGetInt(int(fd), unix.TIOCINQ) })
	}
	return count
}

//go:build unix

package control

import (
	"net"
	"os"
	"syscall"
)

// listenPrivately sets the mode as the socket is made: a client that connected
// before a chmod would stay connected. The umask is the whole process's, so
// this belongs early in start-up.
func listenPrivately(path string) (net.Listener, error) {
	defer syscall.Umask(syscall.Umask(0o177))
	return net.Listen("unix", path)
}

// isPrivateDir guards against a directory that another user has planted in /tmp.
func isPrivateDir(dir string) bool {
	info, err := os.Lstat(dir)
	if err != nil {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && info.IsDir() && int(stat.Uid) == os.Getuid() && info.Mode().Perm()&0o022 == 0
}

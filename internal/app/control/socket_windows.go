package control

import (
	"net"
	"os"
)

// On Windows the user's own temporary directory keeps others out.

func listenPrivately(path string) (net.Listener, error) { return net.Listen("unix", path) }

func isPrivateDir(dir string) bool {
	info, err := os.Lstat(dir)
	return err == nil && info.IsDir()
}

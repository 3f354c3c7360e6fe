package sidelink

import (
	"errors"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// onlyJoinedGroups stops Linux from giving a socket every group that any
// process on the host has joined on its port.
func onlyJoinedGroups(_, _ string, conn syscall.RawConn) error {
	var optionErr error
	err := conn.Control(func(fd uintptr) {
		optionErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
	})
	return errors.Join(err, optionErr)
}

// markDefaultRoute marks the LAN interface with the best default route, so a
// VPN's route does not hide the one beneath it.
func markDefaultRoute(all []Interface) {
	const nameAt, metricAt, maskAt = 0, 6, 7
	// Without the table there is no preference, and nothing else is lost.
	table, _ := os.ReadFile("/proc/thread-self/net/route")
	best, bestMetric := -1, math.MaxInt
	for line := range strings.Lines(string(table)) {
		route := strings.Fields(line)
		if len(route) <= maskAt || route[maskAt] != "00000000" {
			continue
		}
		i := slices.IndexFunc(all, func(i Interface) bool { return i.Name == route[nameAt] && i.PassedOver() == "" })
		if metric, err := strconv.Atoi(route[metricAt]); err == nil && i >= 0 && metric < bestMetric {
			best, bestMetric = i, metric
		}
	}
	if best >= 0 {
		all[best].DefaultRoute = true
	}
}

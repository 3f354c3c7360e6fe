package audio

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jfreymuth/pulse/proto"

	"mcpttd/internal/sidelink/rawio"
)

const (
	pulseTimeout    = 2 * time.Second
	pulseCookieSize = 256
)

// pulseConn is a connection to the sound server, with at most one stream.
type pulseConn struct {
	failure
	conn   rawio.Gate
	input  *bufio.Reader
	client *proto.Client
	stream uint32

	// device is the one that the stream is on.
	device atomic.Pointer[string]
	// changes and deviceChanges each tell one reader of the events that the connection has subscribed to.
	changes, deviceChanges chan struct{}
	// starts tells that the server has begun to play again, after it ran dry.
	starts chan struct{}
	// What is recorded is dropped until its source has been checked, and once the stream has been moved.
	checked, moved atomic.Bool
	// captured is nil unless the stream records. It belongs to the library's reading goroutine.
	captured *downmixer
}

// dialPulse does the work of proto.Connect, which starts reading before a
// callback can be set, and panics if the server hangs up just then.
func dialPulse(captured *downmixer) (*pulseConn, error) {
	network, address := pulseAddress()
	conn, err := net.DialTimeout(network, address, pulseTimeout)
	if err != nil {
		return nil, fmt.Errorf("no sound server at %s", address)
	}
	gate, err := rawio.NewGate(conn)
	if err != nil {
		return nil, err
	}
	c := &pulseConn{failure: newFailure(), conn: gate, input: bufio.NewReader(gate), captured: captured}
	c.changes, c.deviceChanges, c.starts = make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{}, 1)
	if captured != nil {
		c.input = bufio.NewReaderSize(gate, readSize)
	}
	c.client = &proto.Client{Callback: c.handle}
	c.client.SetTimeout(pulseTimeout)
	c.client.Open(c)

	var auth proto.AuthReply
	err = c.client.Request(&proto.Auth{Version: c.client.Version(), Cookie: pulseCookie()}, &auth)
	if err == nil {
		c.client.SetVersion(auth.Version)
		name := proto.PropList{"application.name": proto.PropListString("mcpttd")}
		err = c.client.Request(&proto.SetClientName{Props: name}, &proto.SetClientNameReply{})
	}
	if err != nil {
		c.close()
		return nil, fmt.Errorf("the sound server at %s: %w", address, err)
	}
	return c, nil
}

func (c *pulseConn) handle(message any) {
	switch m := message.(type) {
	case *proto.DataPacket:
		if c.checked.Load() && !c.moved.Load() {
			c.captured.add(m.Data)
		}
	case *proto.Started:
		notify(c.starts)
	case *proto.SubscribeEvent:
		notify(c.changes)
		notify(c.deviceChanges)
	case *proto.RecordStreamKilled, *proto.PlaybackStreamKilled:
		c.fail(errRemoved)
	case *proto.RecordStreamMoved:
		// PipeWire can do this although it was asked not to. A talk burst
		// must not carry on with whatever it has put in the microphone's place.
		c.moved.Store(true)
		c.fail(errors.New("the sound server changed the device"))
	case *proto.PlaybackStreamMoved:
		c.device.Store(&m.DestName)
		if strings.HasPrefix(m.DestName, "auto_null") {
			c.fail(errRemoved)
		}
	}
}

// Read is called when the library has handled all that it had. The server sends
// a period in several pieces, so that is the time to deliver them as one. It
// also notes a lost server, which the library reports only for a clean end.
func (c *pulseConn) Read(p []byte) (int, error) {
	if c.captured != nil && c.input.Buffered() == 0 {
		c.captured.flush()
	}
	n, err := c.input.Read(p)
	if err != nil {
		c.fail(errors.New("the sound server went away"))
	}
	return n, err
}

func (c *pulseConn) Write(p []byte) (int, error) { return c.conn.Write(p) }

func (c *pulseConn) admit(all bool) { c.conn.Admit(all) }

func (c *pulseConn) close() { _ = c.conn.Close() }

// pulseAddress takes the first server in PULSE_SERVER, or the user's own.
func pulseAddress() (network, address string) {
	servers := strings.Fields(os.Getenv("PULSE_SERVER"))
	if len(servers) == 0 {
		runtimeDir := cmp.Or(os.Getenv("XDG_RUNTIME_DIR"), fmt.Sprintf("/run/user/%d", os.Getuid()))
		return "unix", filepath.Join(cmp.Or(os.Getenv("PULSE_RUNTIME_PATH"), filepath.Join(runtimeDir, "pulse")), "native")
	}
	// A machine ID in braces may come first.
	server := servers[0][strings.Index(servers[0], "}")+1:]
	if path := strings.TrimPrefix(server, "unix:"); strings.HasPrefix(path, "/") {
		return "unix", path
	}
	server = strings.TrimPrefix(server, "tcp:")
	if !strings.Contains(server, ":") {
		server += ":4713"
	}
	return "tcp", server
}

// pulseStarted returns when the server made its socket, or the zero time if there is none.
func pulseStarted() time.Time {
	_, address := pulseAddress()
	info, err := os.Stat(address)
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

// pulseCookie returns zeros if there is none: a server of the same user needs none.
func pulseCookie() []byte {
	configDir, _ := os.UserConfigDir()
	cookie, err := os.ReadFile(cmp.Or(os.Getenv("PULSE_COOKIE"), filepath.Join(configDir, "pulse", "cookie")))
	if err != nil || len(cookie) != pulseCookieSize {
		return make([]byte, pulseCookieSize)
	}
	return cookie
}

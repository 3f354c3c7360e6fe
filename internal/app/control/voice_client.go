package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/gateway"
)

const (
	// reconnectAfter is short, since speech is lost meanwhile.
	reconnectAfter = 100 * time.Millisecond
	// unsentLines has room for all that a bridge holds for a daemon that is away.
	unsentLines = 8192
)

var errHung = errors.New("the daemon does not answer")

// VoiceLink keeps a connection to one daemon's voice API, through the daemon's restarts.
type VoiceLink struct {
	// Daemon is a group's name, or the path of a socket.
	Daemon  string
	Options daemon.VoiceOptions
	// Receive gets each line, of which the first on each connection is a hello. Lost gets why
	// a connection has ended or cannot be made, again and again. Both may block for a moment.
	Receive func(gateway.Line)
	Lost    func(error)

	mu        sync.Mutex // guards the rest
	described gateway.Client
	client    *Client
	// unsent is nil while there is no connection.
	unsent chan gateway.Line
}

// IsSocketPath tells the path of a daemon's socket from the name of its group.
func IsSocketPath(daemon string) bool {
	return strings.ContainsAny(daemon, `/\`) || strings.HasSuffix(daemon, socketSuffix)
}

// ClientOf finds a daemon by its group's name, or the path of its socket.
func ClientOf(daemon string) (*Client, error) {
	if IsSocketPath(daemon) {
		return NewClient(daemon), nil
	}
	socket, err := Find(daemon)
	if sockets, ok := errors.AsType[AmbiguousError](err); ok {
		return nil, fmt.Errorf("several daemons serve that group; name one by its socket: %s", strings.Join(sockets, ", "))
	}
	if err != nil {
		return nil, err
	}
	return NewClient(socket), nil
}

// Client is for other requests to the daemon, where it was last found. It is nil until then.
func (l *VoiceLink) Client() *Client {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.client
}

// Send never waits. The line is lost if there is no connection, or the daemon has stopped reading.
func (l *VoiceLink) Send(line gateway.Line) {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case l.unsent <- line:
	default:
	}
}

// Describe sets what the daemon's status shows of this client. Call it before Run, and at each change.
func (l *VoiceLink) Describe(client gateway.Client) {
	l.mu.Lock()
	changed := client != l.described
	l.described = client
	l.mu.Unlock()
	if changed {
		l.Send(l.description())
	}
}

func (l *VoiceLink) description() gateway.Line {
	l.mu.Lock()
	defer l.mu.Unlock()
	return gateway.Line{Client: new(l.described)}
}

// Run returns when the context ends.
func (l *VoiceLink) Run(ctx context.Context) { retry.Forever(ctx, reconnectAfter, l.connect, l.Lost) }

func (l *VoiceLink) connect(ctx context.Context) error {
	client, err := ClientOf(l.Daemon)
	if err != nil {
		return err
	}
	defer client.http.CloseIdleConnections()
	l.mu.Lock()
	l.client = client
	l.mu.Unlock()
	var writing sync.WaitGroup
	defer writing.Wait()
	ctx, hangUp := context.WithCancelCause(ctx)
	defer hangUp(nil)
	watchdog := time.AfterFunc(heartbeatLost, func() { hangUp(errHung) })
	defer watchdog.Stop()

	body, lines := io.Pipe()
	context.AfterFunc(ctx, func() { body.CloseWithError(ctx.Err()) })
	answer, err := client.openVoice(ctx, l.Options, body)
	if err == nil {
		defer answer.Close()
		unsent := l.setUnsent(make(chan gateway.Line, unsentLines))
		defer l.setUnsent(nil)
		writing.Go(func() { l.write(ctx, lines, unsent) })
		err = l.read(answer, watchdog)
	}
	if errors.Is(context.Cause(ctx), errHung) {
		return errHung
	}
	return err
}

func (c *Client) openVoice(ctx context.Context, options daemon.VoiceOptions, body io.Reader) (io.ReadCloser, error) {
	query := url.Values{"private": {strconv.FormatBool(options.Private)}, "speaker": {strconv.FormatBool(options.Speaker)}}
	if options.Wait != 0 {
		query.Set("wait", options.Wait.String())
	}
	answer, err := c.request(ctx, http.MethodPost, "voice", query, body)
	if e, ok := errors.AsType[*Error](err); ok && e.status == http.StatusNotFound {
		return nil, errors.New("the running daemon is too old to be a gateway; restart it")
	}
	return answer, err
}

func (l *VoiceLink) setUnsent(unsent chan gateway.Line) chan gateway.Line {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unsent = unsent
	return unsent
}

func (l *VoiceLink) write(ctx context.Context, w io.Writer, unsent <-chan gateway.Line) {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	encoder := json.NewEncoder(w)
	// The reader finds out why a write has failed.
	for line := l.description(); encoder.Encode(line) == nil; {
		select {
		case <-ctx.Done():
			return
		case line = <-unsent:
		case <-ticker.C:
			line = l.description()
		}
	}
}

func (l *VoiceLink) read(r io.Reader, watchdog *time.Timer) error {
	decoder := json.NewDecoder(r)
	for {
		var line gateway.Line
		switch err := decoder.Decode(&line); {
		case err != nil:
			return ErrGone
		case line.Error != "":
			return errors.New(line.Error)
		case line.Hello != nil:
			watchdog.Reset(heartbeatLost)
		}
		l.Receive(line)
	}
}

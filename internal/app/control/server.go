// Package control is the daemon's API, HTTP with JSON on a Unix socket, and its client.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/terminal"
)

// Limits on clients.
const (
	maxClients     = 256
	maxHeaderBytes = 8 << 10
	// maxSayBytes holds ten minutes of CD-quality stereo.
	maxSayBytes   = 128 << 20
	headerTimeout = 5 * time.Second
	// shutdownTimeout lets a reader take the last events.
	shutdownTimeout = 500 * time.Millisecond
)

// Station is what has buttons and a speaker: a daemon, or a scanner.
type Station interface {
	Status(context.Context) (daemon.Status, error)
	Subscribe() *daemon.Subscription
	Press(terminal.Press) (terminal.Ending, error)
	Hold(ctx context.Context, p terminal.Press, patience time.Duration) (terminal.Ending, error)
	Release(input string) error
	Withdraw(input string)
	Replay() error
	ReplayBurst(number int) error
	SetVolume(percent int) error
	SetMute(muted bool) error
}

// Server serves one daemon, or a scanner.
type Server struct {
	station Station
	// daemon is nil for a scanner.
	daemon *daemon.Daemon
	http   http.Server
	holds  atomic.Uint64
	// decoding lets one upload at a time into memory.
	decoding chan struct{}
}

// Serve answers on a listener until Close.
func Serve(listener net.Listener, d *daemon.Daemon) *Server {
	s := &Server{station: d, daemon: d, decoding: make(chan struct{}, 1)}
	mux := s.stationRoutes()
	mux.HandleFunc("GET /v1/voice", s.voice)
	mux.HandleFunc("POST /v1/voice", s.voice)
	for route, h := range s.terminalRoutes() {
		mux.Handle(route, h)
	}
	s.serve(listener, mux)
	return s
}

func (s *Server) stationRoutes() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("GET /v1/status", handler(s.status))
	mux.HandleFunc("GET /v1/events", s.events)
	mux.Handle("POST /v1/ptt/press", handler(s.press))
	mux.Handle("POST /v1/ptt/release", handler(s.release))
	mux.Handle("POST /v1/ptt/hold", handler(s.hold))
	mux.Handle("POST /v1/replay", handler(s.replay))
	mux.Handle("POST /v1/replay/{number}", handler(s.replayBurst))
	mux.Handle("POST /v1/volume", handler(s.volume))
	mux.Handle("POST /v1/mute", handler(s.mute))
	return mux
}

func (s *Server) terminalRoutes() map[string]handler {
	routes := map[string]handler{"POST /v1/ptt/cancel": s.cancel, "POST /v1/ptt/position": s.position, "POST /v1/say": s.say}
	for _, action := range callctl.Actions {
		routes["POST /v1/"+routeOf(action)] = s.call(action)
	}
	return routes
}

func (s *Server) serve(listener net.Listener, mux *http.ServeMux) {
	s.http.Handler = withJSONErrors(mux)
	s.http.MaxHeaderBytes, s.http.ReadHeaderTimeout = maxHeaderBytes, headerTimeout
	go func() { _ = s.http.Serve(netutil.LimitListener(listener, maxClients)) }()
}

// Close removes the socket. Call it after the daemon has stopped.
func (s *Server) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
}

// Code says what kind of failure an Error is.
type Code string

// The codes.
const (
	BadRequest Code = "bad_request"
	Refused    Code = "refused"
	Denied     Code = "denied"
	Lost       Code = "lost"
	TimedOut   Code = "timed_out"
	Stopping   Code = "stopping"
)

// Error is the body of every answer but 200.
type Error struct {
	Message string `json:"error"`
	Code    Code   `json:"code"`
	// Reason is as in the denied and floor_lost events.
	Reason string `json:"reason,omitempty"`

	status int
}

func (e *Error) Error() string { return e.Message }

// Is knows one of the daemon's errors on the client's side, by its words.
func (e *Error) Is(target error) bool { return e.Message == target.Error() }

func badRequest(format string, args ...any) *Error {
	return &Error{Message: fmt.Sprintf(format, args...), Code: BadRequest, status: http.StatusBadRequest}
}

func errorOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	e := &Error{Message: err.Error(), Code: Refused, status: http.StatusConflict}
	switch {
	case errors.Is(err, daemon.ErrTimedOut):
		e.Code, e.status = TimedOut, http.StatusGatewayTimeout
	case errors.Is(err, daemon.ErrStopping):
		e.Code, e.status = Stopping, http.StatusServiceUnavailable
	case errors.Is(err, ptt.ErrTalkLimit):
		e.Code = Denied
	case errors.Is(err, daemon.ErrVolume):
		e.Code, e.status = BadRequest, http.StatusBadRequest
	}
	return e
}

// handler is a route that answers with one JSON value.
type handler func(*http.Request) (any, error)

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	body, err := h(r)
	if err != nil {
		e := errorOf(err)
		w.WriteHeader(e.status)
		body = e
	}
	// A client that has gone needs no answer.
	_ = json.NewEncoder(w).Encode(body)
}

// withJSONErrors replaces the mux's plain-text answers for unknown routes.
func withJSONErrors(mux *http.ServeMux) http.Handler {
	unknown := handler(func(r *http.Request) (any, error) {
		e := badRequest("there is no route %s %q; read with GET /v1/status, act with POST", r.Method, r.URL.Path)
		e.status = http.StatusNotFound
		return nil, e
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern == "" {
			unknown.ServeHTTP(w, r)
		} else {
			mux.ServeHTTP(w, r)
		}
	})
}

func (s *Server) status(r *http.Request) (any, error) { return s.station.Status(r.Context()) }

func (s *Server) events(w http.ResponseWriter, r *http.Request) {
	// A client that presses and releases by itself can tie its input to this
	// stream, so that it lets go if the client dies.
	if input := r.URL.Query().Get("guard"); inputName.MatchString(input) {
		defer s.station.Withdraw(input)
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	encoder, response := json.NewEncoder(w), http.NewResponseController(w)
	for record := range s.station.Subscribe().All(r.Context()) {
		if encoder.Encode(record) != nil || response.Flush() != nil {
			return
		}
	}
}

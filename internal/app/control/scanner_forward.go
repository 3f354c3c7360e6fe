package control

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"sync"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/mcptt"
)

// Which of a scanner's daemons gets a request that only a terminal can carry out.

// answerTime is far more than a working daemon takes to answer.
const answerTime = time.Second

// Scanned is one of a scanner's daemons.
type Scanned struct {
	Group string
	// Client is nil if the daemon has never been found.
	Client *Client
	// Link ends, with the reason as its cause, once the scanner has lost the daemon.
	Link context.Context
	// InAbsence acts on the alerts that the scanner keeps for a daemon that is away.
	InAbsence func(callctl.Command) error
}

func (s *Server) scannedRoutes(scanner Scanner) map[string]http.Handler {
	routes := map[string]http.Handler{}
	for route := range s.terminalRoutes() {
		routes[route] = forwardTo(func() Scanned { return scanner.Target(mcptt.Normal) })
	}
	routes["POST /v1/say"] = sayThrough(scanner)
	for _, action := range callctl.Actions {
		switch route := "POST /v1/" + routeOf(action); action {
		case callctl.Start:
		case callctl.End, callctl.SetType:
			routes[route] = forwardTo(scanner.Called)
		case callctl.RaiseAlert:
			routes[route] = forwardTo(scanner.Selected)
		case callctl.Accept, callctl.Reject:
			routes[route] = handler(func(r *http.Request) (any, error) { return s.statusAfter(r, answerRing(r, scanner, action)) })
		case callctl.AckAlerts, callctl.CancelAlert, callctl.DismissAlerts:
			routes[route] = handler(func(r *http.Request) (any, error) { return s.statusAfter(r, answerAlerts(r, scanner, action)) })
		}
	}
	return routes
}

func fail(w http.ResponseWriter, r *http.Request, err error) {
	handler(func(*http.Request) (any, error) { return nil, err }).ServeHTTP(w, r)
}

func forwardTo(choose func() Scanned) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := choose().forward(w, r); err != nil {
			fail(w, r, err)
		}
	}
}

// forward returns an error, and has written nothing, if the daemon gave no answer.
func (d Scanned) forward(w http.ResponseWriter, r *http.Request) (err error) {
	if d.Link.Err() != nil {
		return context.Cause(d.Link)
	}
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(d.Link, cancel)()
	proxy := httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(&url.URL{Scheme: "http", Host: "mcpttd"}) },
		Transport: d.Client.http.Transport,
		ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, failure error) {
			err = d.Client.explain(r.Context(), failure)
		},
	}
	if proxy.ServeHTTP(w, r.WithContext(ctx)); err != nil && d.Link.Err() != nil {
		return context.Cause(d.Link)
	}
	return err
}

// sayThrough speaks an emergency again in the selected group, if it was for a private call whose daemon has gone.
func sayThrough(scanner Scanner) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// The daemon refuses a type that is wrong.
		press, _ := pressOf(r, "")
		target := scanner.Target(press.Type)
		if press.Type != mcptt.Emergency || target.Client == scanner.Selected().Client {
			forwardTo(func() Scanned { return target })(w, r)
			return
		}
		clip, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxSayBytes))
		if err != nil {
			fail(w, r, badRequest("%v", err))
			return
		}
		if r.Body = io.NopCloser(bytes.NewReader(clip)); target.forward(w, r) != nil {
			r.Body = io.NopCloser(bytes.NewReader(clip))
			forwardTo(scanner.Selected)(w, r)
		}
	}
}

// call gives no error if there is nothing to act on.
func (d Scanned) call(ctx context.Context, command callctl.Command) (done bool, err error) {
	if d.Client == nil {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	switch err = d.carryOut(ctx, command); {
	case err == nil:
		return true, nil
	case errors.Is(err, callctl.ErrNoIncoming), errors.Is(err, callctl.ErrNoAlert), errors.Is(err, callctl.ErrStanding):
		return false, nil
	case errors.Is(err, context.DeadlineExceeded):
		return false, fmt.Errorf("the daemon of group %s does not answer, so this was not done there, or not yet; restart it", d.Group)
	default:
		return false, fmt.Errorf("in group %s: %w", d.Group, err)
	}
}

func (d Scanned) carryOut(ctx context.Context, command callctl.Command) error {
	if d.Link.Err() != nil {
		if err := d.InAbsence(command); !errors.Is(err, callctl.ErrNoAlert) {
			return err
		}
	}
	_, err := d.Client.Call(ctx, command)
	if errors.Is(err, ErrNoDaemon) {
		// The scanner may not have noticed yet.
		return d.InAbsence(command)
	}
	return err
}

// answerRing looks for a call that rings, which need not have PTT.
func answerRing(r *http.Request, scanner Scanner, action callctl.Action) error {
	failure := callctl.ErrNoIncoming
	for _, d := range append([]Scanned{scanner.Called()}, scanner.Daemons()...) {
		switch done, err := d.call(r.Context(), callctl.Command{Action: action}); {
		case done:
			return nil
		case err != nil:
			failure = err
		}
	}
	return failure
}

// answerAlerts acts in every group at once, and fails if any of them may have been left out.
func answerAlerts(r *http.Request, scanner Scanner, action callctl.Action) error {
	command, err := commandOf(r, action)
	if err != nil {
		return err
	}
	daemons := scanner.Daemons()
	done, failures := make([]bool, len(daemons)), make([]error, len(daemons))
	var calling sync.WaitGroup
	for i, d := range daemons {
		calling.Go(func() { done[i], failures[i] = d.call(r.Context(), command) })
	}
	calling.Wait()
	if err := cmp.Or(failures...); err != nil || slices.Contains(done, true) {
		return err
	}
	return callctl.ErrNoAlert
}

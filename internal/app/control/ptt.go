package control

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/audiofile"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// positionTimeout is a backstop; T204 and C204 end the wait long before.
const positionTimeout = 10 * time.Second

// Names of the daemon's own inputs have a colon, so no client can take one.
var inputName = regexp.MustCompile(`^[\w.-]{1,64}$`)

func inputOf(r *http.Request) (string, error) {
	input := cmp.Or(r.URL.Query().Get("input"), "api")
	if !inputName.MatchString(input) {
		return "", badRequest("input: use up to 64 letters, digits, dots, hyphens and underscores")
	}
	return input, nil
}

func pressOf(r *http.Request, input string) (terminal.Press, error) {
	press := terminal.Press{Input: input}
	if text := r.URL.Query().Get("type"); text != "" {
		if err := press.Type.UnmarshalText([]byte(text)); err != nil {
			return press, badRequest("type: %v", err)
		}
	}
	return press, nil
}

// failureOf returns an error for a press that did not end as its holder wished.
func failureOf(ending terminal.Ending) error {
	e := &Error{status: http.StatusConflict, Code: Lost, Reason: string(ending.Reason)}
	switch ending.Outcome {
	case ptt.Denied:
		e.Code, e.Message = Denied, "floor denied: "+ending.Reason.Explain()
	case ptt.Lost:
		e.Message = "floor lost: " + ending.Reason.Explain()
	case ptt.Withdrawn:
		e.Reason, e.Message = string(ending.Outcome), "the press was cancelled, the microphone was lost, the machine was suspended, or the daemon is stopping"
	default:
		return nil
	}
	return e
}

func (s *Server) press(r *http.Request) (any, error) {
	input, inputErr := inputOf(r)
	press, err := pressOf(r, input)
	if err = cmp.Or(inputErr, err); err != nil {
		return nil, err
	}
	// The client may have given up long ago. That takes a moment to show.
	if s.daemon != nil && s.daemon.HasJustResumed() && !retry.Sleep(r.Context(), 100*time.Millisecond) {
		return nil, r.Context().Err()
	}
	events := s.station.Subscribe()
	defer events.Cancel()
	ending, err := s.station.Press(press)
	if err = cmp.Or(err, failureOf(ending)); err != nil {
		return nil, err
	}
	status, err := s.station.Status(r.Context())
	if err == nil && press.Type == mcptt.Normal && listensToBroadcast(status) {
		return s.statusAfter(r, awaitBroadcaster(r.Context(), events))
	}
	return status, err
}

func listensToBroadcast(status daemon.Status) bool {
	inPrivate := status.Audience != ""
	return !inPrivate && slices.ContainsFunc(status.Calls, func(c callctl.Call) bool {
		return c.Kind == floorctl.BroadcastCall && c.Phase == callctl.Active && c.User != status.User
	})
}

// awaitBroadcaster gives a press in a broadcast its denial, which comes only once
// the terminal has found that the broadcaster is still there.
func awaitBroadcaster(ctx context.Context, events *daemon.Subscription) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for record := range events.All(ctx) {
		switch e := record.Event.(type) {
		case event.Denied:
			return failureOf(terminal.Ending{Outcome: ptt.Denied, Reason: e.Reason})
		case event.Call:
			return nil
		case event.State:
			if !e.Current {
				return nil
			}
		}
	}
	return nil
}

func (s *Server) release(r *http.Request) (any, error) {
	input, err := inputOf(r)
	if err != nil {
		return nil, err
	}
	return s.statusAfter(r, s.station.Release(input))
}

func (s *Server) cancel(r *http.Request) (any, error) { return s.statusAfter(r, s.daemon.Cancel()) }

func (s *Server) replay(r *http.Request) (any, error) {
	return s.statusAfter(r, s.station.Replay())
}

func (s *Server) statusAfter(r *http.Request, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	return s.status(r)
}

// position answers once the talker has, or the node has left the queue.
func (s *Server) position(r *http.Request) (any, error) {
	ctx, cancel := context.WithTimeout(r.Context(), positionTimeout)
	defer cancel()
	events := s.daemon.Subscribe()
	defer events.Cancel()
	if err := s.daemon.Do((*terminal.Terminal).AskPosition); err != nil {
		return nil, err
	}
	for record := range events.All(ctx) {
		switch e := record.Event.(type) {
		case event.Queued, event.Offered:
			return s.status(r)
		case event.FloorLost:
			return nil, failureOf(terminal.Ending{Outcome: ptt.Lost, Reason: e.Reason})
		case event.State:
			if e.To != floorctl.Queued {
				return s.status(r)
			}
		}
	}
	return nil, &Error{Message: "the talker did not answer", Code: TimedOut, status: http.StatusGatewayTimeout}
}

// hold keeps PTT down for as long as the connection lasts.
func (s *Server) hold(r *http.Request) (any, error) { return s.holdWith(r, "hold", nil) }

func (s *Server) say(r *http.Request) (any, error) {
	clip, err := s.readClip(r)
	if err != nil {
		return nil, err
	}
	if confirm, err := strconv.ParseBool(cmp.Or(r.URL.Query().Get("confirm"), "false")); err != nil {
		return nil, badRequest("confirm: use true or false")
	} else if confirm {
		return s.sayAndConfirm(r, clip)
	}
	return s.holdWith(r, "say", clip)
}

func (s *Server) readClip(r *http.Request) ([]int16, error) {
	if r.ContentLength > maxSayBytes {
		e := badRequest("the file is over %d MiB; convert it with: ffmpeg -i FILE -ar 16000 -ac 1 speech.wav", maxSayBytes>>20)
		e.status = http.StatusRequestEntityTooLarge
		return nil, e
	}
	select {
	case s.decoding <- struct{}{}:
		defer func() { <-s.decoding }()
		defer daemon.SpareProcessor()()
	default:
		return nil, terminal.ErrSpeaking
	}
	clip, err := audiofile.Read(http.MaxBytesReader(nil, r.Body, maxSayBytes))
	if err != nil {
		return nil, badRequest("%v", err)
	}
	return clip, nil
}

func (s *Server) holdWith(r *http.Request, kind string, clip []int16) (none terminal.Ending, err error) {
	// net/http watches for a closed connection only once the body has been read.
	if _, err := io.Copy(io.Discard, http.MaxBytesReader(nil, r.Body, maxSayBytes)); err != nil {
		return none, badRequest("%v", err)
	}
	press, err := pressOf(r, fmt.Sprintf("%s:%d", kind, s.holds.Add(1)))
	if err != nil {
		return none, err
	}
	press.Clip = clip
	patience, err := yamlfile.Duration(cmp.Or(r.URL.Query().Get("timeout"), "0"))
	if err != nil {
		return none, badRequest("timeout: %v", err)
	}
	ending, err := s.station.Hold(r.Context(), press, patience)
	return ending, cmp.Or(err, failureOf(ending))
}

package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// reasonUnheard is for speech that had the floor, and that nobody reports having heard.
const reasonUnheard = "unheard"

// confirmation is the answer to say with confirm.
type confirmation struct {
	terminal.Ending
	HeardBy *event.HeardBy `json:"heard_by"`
}

func (s *Server) sayAndConfirm(r *http.Request, clip []int16) (any, error) {
	events := s.daemon.Subscribe()
	defer events.Cancel()
	// The stream is read all along, since it would overflow during a long wait for the floor.
	verdicts := make(chan event.HeardBy, maxVerdicts)
	go collectVerdicts(events.All(r.Context()), verdicts)
	ending, err := s.holdWith(r, "say", clip)
	if err != nil {
		return nil, err
	}
	for heard := range verdicts {
		switch {
		case heard.Burst != ending.Burst:
		case len(heard.Users) > 0:
			return confirmation{ending, &heard}, nil
		default:
			return nil, &Error{status: http.StatusConflict, Code: Lost, Reason: reasonUnheard, Message: event.Describe(heard)}
		}
	}
	return nil, daemon.ErrStopping
}

// maxVerdicts is more than the bursts that can await their answers at once.
const maxVerdicts = 64

// collectVerdicts keeps the latest, and closes the channel at the end of the stream.
func collectVerdicts(records iter.Seq[event.Record], verdicts chan event.HeardBy) {
	defer close(verdicts)
	for record := range records {
		if heard, ok := record.Event.(event.HeardBy); ok {
			if len(verdicts) == cap(verdicts) {
				select {
				case <-verdicts:
				default:
				}
			}
			verdicts <- heard
		}
	}
}

// SayAndConfirm is Say, and fails unless a member reports having heard it.
func (c *Client) SayAndConfirm(ctx context.Context, clip []int16, urgency mcptt.CallType, patience time.Duration) (event.HeardBy, error) {
	query := url.Values{"type": {urgency.String()}, "timeout": {patience.String()}, "confirm": {"true"}}
	body, err := c.request(ctx, http.MethodPost, "say", query, bytes.NewReader(wav.Encode(clip)))
	if err != nil {
		return event.HeardBy{}, err
	}
	defer body.Close()
	var answer confirmation
	if err := json.NewDecoder(body).Decode(&answer); err != nil {
		return event.HeardBy{}, err
	}
	if answer.HeardBy == nil {
		return event.HeardBy{}, errors.New("the file was spoken, but the running daemon is too old to tell who heard it; restart it")
	}
	return *answer.HeardBy, nil
}

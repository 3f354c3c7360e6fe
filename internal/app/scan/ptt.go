package scan

import (
	"context"
	"errors"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/gateway/scan"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/terminal"
)

// answerTime is far more than a working daemon takes. After it the press stands, and a button can be released.
const answerTime = 250 * time.Millisecond

// waiter follows one input's press.
type waiter struct {
	input string
	// news has room for the answer and the end.
	news chan gateway.Pressed
}

func (s *Scanner) tellWaiters(pressed gateway.Pressed) {
	for w := range s.waiters {
		if w.input == pressed.Input && len(w.news) < cap(w.news) {
			w.news <- pressed
		}
	}
}

// press must be followed by forget, unless it fails.
func (s *Scanner) press(p terminal.Press) (*waiter, error) {
	w := &waiter{input: p.Input, news: make(chan gateway.Pressed, 2)}
	return w, s.try(func(now mono.Time) (scan.Output, error) {
		out, err := s.core.Press(now, p.Input, p.Type)
		switch {
		case err != nil:
		case len(out.Pressed) > 0 && out.Pressed[0].Outcome == ptt.Denied:
			// The scanner itself denies a press only for a daemon that is gone.
			err = errors.New(s.groups[s.core.Target(p.Type)].problem())
		default:
			s.waiters[w] = struct{}{}
		}
		return out, err
	})
}

func (s *Scanner) forget(w *waiter) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.waiters, w)
}

func endingOf(pressed gateway.Pressed) terminal.Ending {
	if pressed.Outcome == ptt.Held {
		return terminal.Ending{}
	}
	return terminal.Ending{Input: pressed.Input, Outcome: pressed.Outcome, Reason: pressed.Reason}
}

// Press is as a daemon's.
func (s *Scanner) Press(p terminal.Press) (terminal.Ending, error) {
	w, err := s.press(p)
	if err != nil {
		return terminal.Ending{}, err
	}
	defer s.forget(w)
	select {
	case answer := <-w.news:
		return endingOf(answer), nil
	case <-time.After(answerTime):
		return terminal.Ending{}, nil
	}
}

// Hold is as a daemon's, but speaks no clip.
func (s *Scanner) Hold(ctx context.Context, p terminal.Press, patience time.Duration) (terminal.Ending, error) {
	w, err := s.press(p)
	if err != nil {
		return terminal.Ending{}, err
	}
	defer s.Withdraw(p.Input)
	defer s.forget(w)

	var outOfPatience <-chan time.Time
	if patience > 0 {
		outOfPatience = time.After(patience)
	}
	for {
		select {
		case news := <-w.news:
			if news.Outcome != ptt.Held {
				return endingOf(news), nil
			}
		case <-ctx.Done():
			return terminal.Ending{}, ctx.Err()
		case <-s.stopped:
			return terminal.Ending{Outcome: ptt.Withdrawn}, nil
		case <-outOfPatience:
			if s.ownStatus().State != floorctl.HasPermission {
				return terminal.Ending{}, daemon.ErrTimedOut
			}
		}
	}
}

// Release lets an input go.
func (s *Scanner) Release(input string) error {
	return s.try(func(now mono.Time) (scan.Output, error) { return s.core.Release(now, input), nil })
}

// Withdraw is Release for an input that has gone away; it leaves the queue too.
func (s *Scanner) Withdraw(input string) {
	s.do(func(now mono.Time) scan.Output { return s.core.Withdraw(now, input) })
}

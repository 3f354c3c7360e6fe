package onnet

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

const retry = 250 * time.Millisecond

// transition is a row of a test. Given and when are scripts of words; want is
// what when causes, with messages in capitals and a count for repeats.
type transition struct{ name, given, when, want string }

func floorParams() floorctl.Params {
	return floorctl.Params{
		User: "sip:me@x", MaxPriority: 255, Queueing: true, QueueSize: 2,
		T203: 4 * time.Second, T206: 27 * time.Second, T207: 3 * time.Second, T233: 3 * time.Second,
	}
}

func shortName(name string) string {
	return strings.ToUpper(strings.NewReplacer("floor_queue_position_request", "where", "floor_queue_position_info", "position", "floor_", "").Replace(name))
}

// check plays each row on a new rig, which is a function that does one word.
func check(t *testing.T, newRig func(note func(...any)) func(word string), transitions []transition) {
	t.Helper()
	for _, tr := range transitions {
		t.Run(tr.name, func(t *testing.T) {
			var seen, runs []string
			step := newRig(func(parts ...any) { seen = append(seen, strings.Join(strings.Fields(fmt.Sprintln(parts...)), " ")) })
			for _, script := range []string{tr.given, tr.when} {
				seen = nil
				for word := range strings.FieldsSeq(script) {
					step(word)
				}
			}
			for len(seen) > 0 {
				n := slices.IndexFunc(append(slices.Clone(seen), ""), func(s string) bool { return s != seen[0] })
				runs, seen = append(runs, strings.TrimSuffix(fmt.Sprint(seen[0], " x", n), " x1")), seen[n:]
			}
			if got := strings.Join(runs, "; "); got != tr.want {
				t.Errorf("\n got %s\nwant %s", got, tr.want)
			}
		})
	}
}

// wait runs the timers for the duration that a word names.
func wait(word string, now *mono.Time, deadline func() mono.Time, advance func()) {
	d, err := time.ParseDuration(word)
	if err != nil {
		panic(err)
	}
	end := now.Add(d)
	for deadline() <= end {
		*now = deadline()
		advance()
	}
	*now = end
}

var fromServer = map[string]floormsg.Message{
	"GRANTED":     {Type: floormsg.Granted, Duration: 10 * time.Second},
	"GRANTED+ack": {Type: floormsg.Granted, AckRequired: true},
	"TAKEN":       {Type: floormsg.Taken, SSRC: 2, Sequence: 5},
	"TAKEN-only":  {Type: floormsg.Taken, SSRC: 2, Sequence: 5, MayNotRequest: true},
	"IDLE":        {Type: floormsg.Idle, Sequence: 6},
	"IDLE-old":    {Type: floormsg.Idle, Sequence: 4},
	"DENY":        {Type: floormsg.Deny, Cause: floormsg.CauseQueueFull},
	"POSITION":    {Type: floormsg.QueuePositionInfo, Position: 2},
	"NOT-QUEUED":  {Type: floormsg.QueuePositionInfo, Position: floormsg.NotQueued},
	"REVOKE":      {Type: floormsg.Revoke, Cause: floormsg.RevokePreempted},
}

func noteFloor(note func(...any), effects []floorctl.Effect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case floorctl.Send:
			note(shortName(e.Message.Type.String()))
		case floorctl.StateChanged:
			note(e.To)
		case floorctl.Denied:
			note("denied", e.Reason)
		case floorctl.Lost:
			note("lost", e.Reason)
		case floorctl.QueuePosition:
			note("place", e.Position)
		case floorctl.Offered:
			note("offered")
		case floorctl.TalkWarning:
			note("warning")
		}
	}
}

func participantRig(note func(...any)) func(string) {
	var now mono.Time
	p := NewParticipant(floorParams(), retry, 1)
	p.Establish(now)
	inputs := map[string]func(mono.Time) []floorctl.Effect{
		"press":     func(now mono.Time) []floorctl.Effect { return p.Press(now, mcptt.Normal) },
		"emergency": func(now mono.Time) []floorctl.Effect { return p.Press(now, mcptt.Emergency) },
		"release":   p.Release, "cancel": p.Cancel, "ask": p.AskPosition, "detach": p.ReleaseCall, "disconnect": p.CallEnded,
		"voice": func(now mono.Time) []floorctl.Effect {
			play, effects := p.ReceiveMedia(now, 2, false)
			note("play", play)
			return effects
		},
	}
	return func(word string) {
		if m, ok := fromServer[word]; ok {
			noteFloor(note, p.Receive(now, m))
		} else if input, ok := inputs[word]; ok {
			noteFloor(note, input(now))
		} else {
			wait(word, &now, p.Deadline, func() { noteFloor(note, p.Advance(now)) })
		}
	}
}

func TestParticipant(t *testing.T) {
	const talking, queued, releasing = "press GRANTED", "TAKEN press POSITION", "press GRANTED release"
	check(t, participantRig, []transition{
		{"start-stop: everything is refused", "detach", "press GRANTED voice", "denied no_server; play false"},

		{"no permission: press", "", "press press", "pending_request; REQUEST"},
		{"no permission: Floor Taken", "", "TAKEN", "has_no_permission"},
		{"no permission: voice", "", "voice", "play true; has_no_permission"},
		{"no permission: Floor Idle, and trailing voice", "TAKEN", "IDLE voice", "silence; play false"},
		{"no permission: an overtaken Floor Idle", "TAKEN", "IDLE-old", ""},
		{"no permission: T103", "TAKEN 3.9s", "100ms", "silence"},
		{"no permission: Disconnect", "TAKEN", "disconnect", "silence"},
		{"no permission: may not request", "TAKEN-only", "press IDLE press", "denied receive_only; silence; pending_request; REQUEST"},
		{"no permission: an unwanted grant", "", "GRANTED", "pending_release; RELEASE"},
		{"no permission: Floor Revoke", "", "REVOKE", "pending_release; RELEASE"},

		{"pending request: Floor Granted", "press", "GRANTED+ack", "ACK; has_permission"},
		{"pending request: Floor Deny", "press", "DENY 1s", "silence; denied queue_full"},
		{"pending request: a place", "press", "POSITION 1s", "queued; place 2"},
		{"pending request: another talks", "press", "TAKEN voice 250ms", "play true; REQUEST"},
		{"pending request: T101 never takes the floor", "press", "9s", "REQUEST x11; silence; denied no_answer"},
		{"pending request: release", "press", "release", "pending_release; RELEASE"},
		{"pending request: more urgent", "press", "emergency", "REQUEST"},

		{"has permission: release", talking, "release", "pending_release; RELEASE"},
		{"has permission: repeats and voice change nothing", talking, "GRANTED voice", "play false"},
		{"has permission: Floor Revoke", talking, "REVOKE", "lost preempted; pending_release; RELEASE"},
		{"has permission: Floor Taken", talking, "TAKEN", "lost revoked; silence; has_no_permission"},
		{"has permission: Floor Idle", talking, "IDLE", "lost revoked; pending_release; RELEASE"},
		{"has permission: the granted duration", talking + " 6.9s", "3.1s", "warning; lost talk_limit; pending_release; RELEASE"},
		{"has permission: more urgent", talking, "emergency", "REQUEST"},
		{"has permission: the server goes", talking, "detach", "lost no_server; start_stop"},

		{"pending release: T100", releasing, "9s", "RELEASE x11; silence"},
		{"pending release: Floor Idle", releasing, "IDLE 1s", "silence"},
		{"pending release: Floor Taken", releasing, "TAKEN", "has_no_permission"},
		{"pending release: late messages", releasing, "GRANTED REVOKE", ""},
		{"pending release: press", releasing, "press", "pending_request; REQUEST"},

		{"queued: Floor Granted with PTT down", queued, "GRANTED", "has_permission"},
		{"queued: Floor Granted with PTT up", queued + " release", "GRANTED GRANTED press", "offered; has_permission"},
		{"queued: T132", queued + " release GRANTED", "3s", "lost offer_lapsed; pending_release; RELEASE"},
		{"queued: the offer is withdrawn", queued + " release GRANTED", "IDLE", "lost offer_lapsed; silence"},
		{"queued: cancel", queued, "cancel", "pending_release; RELEASE"},
		{"queued: position", queued, "ask POSITION 1s", "WHERE; place 2"},
		{"queued: T104", queued, "ask 3s", "WHERE x12; lost no_answer; pending_release; RELEASE"},
		{"queued: Floor Deny", queued, "DENY", "has_no_permission; denied queue_full"},
		{"queued: Floor Idle", queued, "IDLE", "pending_request; REQUEST"},
		{"queued: not in the queue", queued, "NOT-QUEUED", "pending_request; REQUEST"},
	})
}

func sessionRig(note func(...any)) func(string) {
	var now mono.Time
	s := NewSession("sip:me@x", "ops", 1, 99)
	messages := map[string]floormsg.SessionMessage{
		"CHALLENGE":  {Type: floormsg.Challenge, Token: 99, Cookie: 5},
		"ATTACHED":   {Type: floormsg.Attached, Token: 99, Serial: 1},
		"REATTACHED": {Type: floormsg.Attached, Token: 99, Serial: 2},
		"FORGED":     {Type: floormsg.Attached, Token: 98, Serial: 1},
		"REFUSED":    {Type: floormsg.AttachRefused, Token: 99, Text: "no"},
		"CONNECT":    {Type: floormsg.Connect, AckRequired: true, Call: "a"},
		"CONNECT-b":  {Type: floormsg.Connect, AckRequired: true, Call: "b"},
		"DISCONNECT": {Type: floormsg.Disconnect, AckRequired: true, Call: "a"},
	}
	apply := func(effects []Effect) {
		for _, effect := range effects {
			if send, ok := effect.(SendSession); ok {
				note(shortName(send.Message.Type.String()))
			} else {
				note(strings.TrimPrefix(fmt.Sprintf("%T", effect), "onnet."))
			}
		}
	}
	s.Start(now)
	return func(word string) {
		if m, ok := messages[word]; ok {
			apply(s.Receive(now, m))
		} else if word == "stop" {
			apply(s.Stop())
		} else {
			wait(word, &now, s.Deadline, func() { apply(s.Advance(now)) })
		}
	}
}

func TestSession(t *testing.T) {
	check(t, sessionRig, []transition{
		{"no answer", "", "1s", "ATTACH x9; SessionDown; ATTACH"},
		{"a challenge is answered once", "", "CHALLENGE CHALLENGE", "ATTACH"},
		{"attached", "", "FORGED CONNECT ATTACHED ATTACHED", "SessionUp"},
		{"refused", "", "REFUSED", "SessionDown"},
		{"keep-alive", "ATTACHED", "1s ATTACHED 1s", "ATTACH x2"},
		{"the server goes in a call", "ATTACHED CONNECT 2.95s", "50ms", "Disconnected; SessionDown; ATTACH"},
		{"the server has restarted", "ATTACHED CONNECT", "REATTACHED", "Disconnected; SessionUp"},
		{"Connect and its repeat", "ATTACHED", "CONNECT CONNECT", "ACKNOWLEDGEMENT; Connected; ACKNOWLEDGEMENT"},
		{"Disconnect, and a late Connect", "ATTACHED CONNECT", "DISCONNECT CONNECT", "ACKNOWLEDGEMENT; Disconnected; ACKNOWLEDGEMENT"},
		{"a lost Disconnect", "ATTACHED CONNECT", "CONNECT-b", "ACKNOWLEDGEMENT; Connected"},
		{"stop", "ATTACHED", "stop 9s", "DETACH"},
	})
}

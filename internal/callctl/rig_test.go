package callctl

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

const me, bob, cat = "sip:me@mcptt.local", "sip:bob@mcptt.local", "sip:cat@mcptt.local"

var (
	groupMedia = callmsg.Media{Address: netip.MustParseAddr("239.192.0.1"), MediaPort: 20000, FloorPort: 20002}
	bobAt      = netip.MustParseAddrPort("10.0.0.2:20004")
	epoch      = time.Unix(2_000_000_000, 0)
)

// transition is played by a rig. Given and when are words for rig.step; want is
// what when causes, with messages in capitals and a count for repeats.
type transition struct{ name, given, when, want string }

type rig struct {
	*Control
	t    *testing.T
	at   mono.Time
	seen []string
}

func newRig(t *testing.T, robust bool) *rig {
	r := &rig{t: t, Control: New(Params{
		User: me, Group: "ops", Media: groupMedia, Announced: true, Robust: robust, Epoch: epoch,
		Period: 40 * time.Millisecond, TFG1: 150 * time.Millisecond, Refresh: time.Hour, AnswerTime: 30 * time.Second,
		MaxDuration: 10 * time.Minute, EmergencyTime: time.Minute, MaxBroadcast: 100 * time.Second,
	}, rand.New(rand.NewPCG(1, 2)))}
	r.SetLocal(netip.MustParseAddrPort("10.0.0.1:20004"))
	return r
}

func check(t *testing.T, robust bool, transitions []transition) {
	t.Helper()
	for _, tr := range transitions {
		t.Run(tr.name, func(t *testing.T) {
			r := newRig(t, robust)
			r.play(tr.given)
			if got := r.play(tr.when); got != tr.want {
				t.Errorf("\n got %s\nwant %s", got, tr.want)
			}
		})
	}
}

func (r *rig) play(script string) string {
	r.seen = nil
	for word := range strings.FieldsSeq(script) {
		r.step(word)
	}
	var runs []string
	for rest := r.seen; len(rest) > 0; {
		n := slices.IndexFunc(append(slices.Clone(rest), ""), func(s string) bool { return s != rest[0] })
		runs, rest = append(runs, strings.TrimSuffix(fmt.Sprint(rest[0], " x", n), " x1")), rest[n:]
	}
	return strings.Join(runs, "; ")
}

var commands = map[string]Command{
	"start": {Action: Start}, "start-emergency": {Action: Start, Type: mcptt.Emergency},
	"broadcast": {Action: Start, Kind: floorctl.BroadcastCall},
	"call":      {Action: Start, Kind: floorctl.PrivateCall, Peer: bob, Address: bobAt},
	"ring":      {Action: Start, Kind: floorctl.PrivateCall, Peer: bob, Address: bobAt, Manual: true},
	"end":       {Action: End}, "accept": {Action: Accept}, "reject": {Action: Reject},
	"normal": {Action: SetType}, "peril": {Action: SetType, Type: mcptt.ImminentPeril}, "emergency": {Action: SetType, Type: mcptt.Emergency},
	"raise": {Action: RaiseAlert}, "ack": {Action: AckAlerts}, "cancel": {Action: CancelAlert},
}

// step takes a command, a duration, a change of setting, or MESSAGE:option:option.
func (r *rig) step(word string) {
	command, isCommand := commands[word]
	switch d, err := time.ParseDuration(word); {
	case isCommand:
		effects, err := r.Do(r.at, command)
		if r.note(effects); err != nil {
			r.seen = append(r.seen, "refused")
		}
	case err == nil:
		end := r.at.Add(d)
		for r.Deadline() <= end {
			r.at = max(r.at, r.Deadline())
			r.note(r.Advance(r.at))
		}
		r.at = end
	case word == "manual":
		r.AskUser = true
	case word == "standing":
		r.Announced = false
	case word == "talking":
		r.SetTalk(Talk{Pressed: true})
	case word == "new-address":
		r.SetLocal(netip.MustParseAddrPort("10.0.0.50:20004"))
	case word == "blip":
		before := r.localIPv4
		r.SetLocal(netip.MustParseAddrPort("127.0.0.1:20004"))
		r.SetLocal(before)
	case word == "T230":
		r.note(r.FloorInactive(r.at))
	case word == "burst", word == "voice":
		r.note(r.HeardGroup(r.at, word == "burst"))
	case word == "peer-voice":
		r.note(r.HeardPeer(r.at, bobAt.Addr()))
	default:
		r.note(r.Receive(r.at, r.message(word), bobAt))
	}
}

// shortName keeps a private call's ACCEPT apart from a group's.
func shortName(t callmsg.Type) string {
	return strings.ToUpper(strings.NewReplacer(
		"group_call_accept", "joined", "group_call_", "", "private_call_", "", "group_emergency_", "", "private_emergency_call_", "", "_request", "",
	).Replace(t.String()))
}

// message comes from bob, and is about the call that the rig knows, if any.
func (r *rig) message(word string) callmsg.Message {
	options := strings.Split(word, ":")
	began := callmsg.UnixTime(epoch.Unix())
	m := callmsg.Message{
		ID: 7, Group: "ops", Originator: bob, Sender: bob, Caller: bob, Callee: me, SDP: groupMedia.SDP(bobAt.Addr(), 7),
		Refresh: time.Hour, Start: began, Change: callmsg.Change{Time: began, User: bob},
	}
	for m.Type = 0; shortName(m.Type) != options[0]; m.Type++ {
		if m.Type == 255 {
			r.t.Fatalf("%q is no step", word)
		}
	}
	if m.Type.IsPrivate() {
		m.SDP = callmsg.Media{Address: bobAt.Addr(), MediaPort: bobAt.Port(), FloorPort: bobAt.Port()}.SDP(bobAt.Addr(), 7)
		if r.private.originated {
			m.ID, m.Caller, m.Callee = r.private.id, me, bob
		}
	}
	changes := map[string]func(){
		"emergency": func() { m.CallType = mcptt.Emergency },
		"peril":     func() { m.CallType = mcptt.ImminentPeril },
		"newer":     func() { m.Change.Time += 5 },
		"stale":     func() { m.Change.Time -= 5 },
		"older":     func() { m.ID, m.Originator, m.Start = 9, cat, began-5 },
		"younger":   func() { m.ID, m.Originator, m.Start = 5, cat, began+5 },
		"days-ago":  func() { m.Start, m.Change.Time = began-300_000, began-300_000 },
		"in-days":   func() { m.Start, m.Change.Time = began+300_000, began+300_000 },
		"quick":     func() { m.Refresh = 10 * time.Second },
		"confirm":   func() { m.Confirm = true },
		"answer":    func() { m.ProbeResponse = true },
		"manual":    func() { m.Manual = true },
		"busy":      func() { m.Reason = callmsg.Busy },
		"cat":       func() { m.ID, m.Caller, m.Callee = 8, cat, me },
		"mine":      func() { m.Originator = me },
		"elsewhere": func() { m.Group = "other" },
		"amr":       func() { m.SDP = strings.ReplaceAll(strings.ToLower(m.SDP), "opus", "AMR-WB") },
		"diverted":  func() { m.SDP = strings.NewReplacer("239.192.0.1", "239.1.1.1", "10.0.0.2", "10.9.9.9").Replace(m.SDP) },
	}
	for _, option := range options[1:] {
		changes[option]()
	}
	return m
}

func (r *rig) note(effects []Effect) {
	for _, effect := range effects {
		var text string
		switch e := effect.(type) {
		case Send:
			text = shortName(e.Message.Type)
		case Call:
			text = strings.ReplaceAll(fmt.Sprint(e.Phase, " ", e.Type, " ", e.User.Name(), " ", e.Reason), " normal", "")
		case Refused:
			text = "unusable"
		case Joined:
			text = "joined " + e.User.Name()
		case Alert:
			text = fmt.Sprint(e.User.Name(), " ", e.State, " ", e.By.Name())
		}
		r.seen = append(r.seen, strings.Join(strings.Fields(text), " "))
	}
}

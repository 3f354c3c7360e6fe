package lobby

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/secure"
)

const tick = 10 * time.Millisecond

func group(name string) Group {
	return Group{name, config.GroupAddress(name), [3]uint16{20000, 20002, 8809}}
}

// lan carries the lobby in virtual time.
type lan struct {
	now    mono.Time
	random *rand.Rand
	delay  time.Duration
	loss   float64
	nodes  []*node

	inFlight []flight
	sent     [][]byte
}

type flight struct {
	arrives mono.Time
	data    []byte
}

type node struct {
	*Lobby
	// warnings has each change of the warning.
	warnings []string
}

func newLAN() *lan { return &lan{random: rand.New(rand.NewPCG(1, 2))} }

// add starts a group's members, who hear each other.
func (l *lan) add(params Params, names ...string) (nodes []*node) {
	for _, name := range names {
		params.User = testkit.Must(mcptt.ParseUserID(name))
		n := &node{Lobby: New(l.now, params, l.random)}
		n.SetCompany(l.now, len(names)-1)
		nodes = append(nodes, n)
	}
	l.nodes = append(l.nodes, nodes...)
	return nodes
}

func (l *lan) remove(n *node) {
	l.nodes = slices.DeleteFunc(l.nodes, func(other *node) bool { return other == n })
}

func (l *lan) send(data []byte) {
	if data != nil {
		l.sent = append(l.sent, data)
		l.inFlight = append(l.inFlight, flight{l.now.Add(l.delay), data})
	}
}

func (l *lan) run(d time.Duration) {
	for end := l.now.Add(d); l.now < end; l.now = l.now.Add(tick) {
		for ; len(l.inFlight) > 0 && l.inFlight[0].arrives <= l.now; l.inFlight = l.inFlight[1:] {
			for _, n := range l.nodes {
				if l.random.Float64() >= l.loss {
					n.Receive(l.now, l.inFlight[0].data)
				}
			}
		}
		for _, n := range l.nodes {
			l.send(n.Advance(l.now))
			if time.Duration(l.now)%time.Second == 0 && n.Warning(l.now) != n.latest() {
				n.warnings = append(n.warnings, n.Warning(l.now))
			}
		}
	}
}

func (n *node) latest() string {
	if len(n.warnings) == 0 {
		return ""
	}
	return n.warnings[len(n.warnings)-1]
}

func (n *node) wantWarning(t *testing.T, want string) {
	t.Helper()
	if got := n.latest(); !strings.Contains(got, want) || (got == "") != (want == "") {
		t.Errorf("%s has the warning %q, want %q", n.User.Name(), got, want)
	}
}

func TestWhichNamesAreSimilar(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"ops", "OPS"}: true, {"ops", "osp"}: true, {"ops", "opss"}: true, {"ops", "op"}: true, {"ops", "#ops"}: true,
		{"équipe", "e\u0301quipe"}: true, {"ÉQUIPE", "equipe"}: true, {"red team", "Red-Team"}: true, {"warehouse", "wharehose"}: true,
		{"ops", "dev"}: false, {"a", "b"}: false, {"north", "south"}: false, {"red team", "blue team"}: false, {"消防", "救急"}: false,
	} {
		a, b := group(pair[0]), group(pair[1])
		if a.resembles(b) != want || b.resembles(a) != want {
			t.Errorf("%q: similar should be %v", pair, want)
		}
	}
}

func TestBothSidesAreToldTheCure(t *testing.T) {
	moved, otherPorts := group("équipe"), group("équipe")
	moved.Address, otherPorts.Ports[0] = config.GroupAddress("ops"), 30000
	for _, test := range []struct {
		anns           Group
		toAnn, toOther string
	}{
		{
			group("équpe"), `is in the group "équipe", not "équpe"; to join them, restart with the group name "équipe"`,
			`ann is alone in the group "équpe", not "équipe"; to join you, ann must restart with the group name "équipe"`,
		},
		{group("Équipe"), "letter case", "letter case"},
		{group("e\u0301quipe"), `group.id: "\u00e9quipe"`, "other Unicode characters"},
		{moved, "group.address " + group("équipe").Address.String(), "at another address"},
		{otherPorts, "restart with group.media_port 20000", "on other ports"},
		{group("sales"), "", ""},
	} {
		l := newLAN()
		team := l.add(Params{Group: group("équipe")}, "bob", "carol")
		l.run(10 * time.Second)
		ann := l.add(Params{Group: test.anns}, "ann")[0]
		l.run(grace)
		ann.wantWarning(t, "")
		team[0].wantWarning(t, "")
		l.run(4 * time.Second)
		ann.wantWarning(t, test.toAnn)
		team[0].wantWarning(t, test.toOther)
		team[1].wantWarning(t, test.toOther)
	}
}

func TestANewcomerIsNotTakenForAGroup(t *testing.T) {
	l := newLAN()
	bob := l.add(Params{Group: group("ops")}, "bob", "carol")[0]
	l.run(grace - tick)
	l.add(Params{Group: group("Ops")}, "ann")
	l.run(10 * time.Second)
	if bob.wantWarning(t, "ann is alone"); len(bob.warnings) != 1 {
		t.Errorf("bob was told %q", bob.warnings)
	}
}

func TestAWarningIsSteadyUnderLossAndEndsWithItsCause(t *testing.T) {
	l := newLAN()
	l.loss = 0.05
	bob := l.add(Params{Group: group("ops")}, "bob", "carol", "dave")[0]
	ann := l.add(Params{Group: group("osp")}, "ann")[0]
	l.run(4 * time.Minute)
	if len(ann.warnings) != 1 || len(bob.warnings) != 1 {
		t.Errorf("ann was told %q, and bob %q", ann.warnings, bob.warnings)
	}
	l.remove(ann)
	l.run(shortMemory + time.Second)
	bob.wantWarning(t, "")

	l.loss = 0
	ann = l.add(Params{Group: group("osp")}, "ann")[0]
	l.run(6 * time.Second)
	bob.wantWarning(t, "ann")
	l.remove(ann)
	l.send(ann.Leave(l.now))
	l.run(2 * time.Second)
	bob.wantWarning(t, "")
}

func TestGroupsWithMembersWarnOnlyOfNamesThatReadTheSame(t *testing.T) {
	for name, want := range map[string]string{"ops2": "", "OPS1": "to be in one group"} {
		l := newLAN()
		bob := l.add(Params{Group: group("ops1")}, "bob", "carol")[0]
		ann := l.add(Params{Group: group(name)}, "ann")[0]
		l.run(time.Minute)
		bob.wantWarning(t, "ann is alone")
		ann.SetCompany(l.now, 1)
		for _, wait := range []time.Duration{2 * time.Second, 10 * time.Minute} {
			l.run(wait)
			ann.wantWarning(t, want)
			bob.wantWarning(t, want)
		}
		if len(bob.warnings) != 2 {
			t.Errorf("bob was told %q", bob.warnings)
		}
	}
}

func TestABigGroupSaysLittle(t *testing.T) {
	l := newLAN()
	l.delay = 100 * time.Millisecond
	var names []string
	for i := range 250 {
		names = append(names, fmt.Sprint("member", i))
	}
	l.add(Params{Group: group("ops")}, names...)
	l.run(10 * time.Second)
	if len(l.sent) > 4 {
		t.Errorf("%d datagrams at the start", len(l.sent))
	}
	l.sent = nil
	l.run(3 * time.Minute)
	if len(l.sent) > 6 {
		t.Errorf("%d datagrams in three idle minutes", len(l.sent))
	}

	l.add(Params{Group: group("Ops")}, "ann")
	l.sent = nil
	l.run(3 * time.Minute)
	count := map[kind]int{}
	for _, data := range l.sent {
		m, _ := parse(data)
		count[m.kind]++
	}
	if count[answer] < 10 || count[answer] > 2*count[question] {
		t.Errorf("%d questions drew %d answers", count[question], count[answer])
	}
}

func TestASilentNodeOnlyListens(t *testing.T) {
	l := newLAN()
	quiet := l.add(Params{Group: group("ops"), Silent: true}, "quiet")[0]
	l.add(Params{Group: group("Ops")}, "ann")
	l.run(time.Minute)
	l.send(quiet.Leave(l.now))
	quiet.wantWarning(t, "ann")
	if bytes.Contains(slices.Concat(l.sent...), []byte("quiet")) {
		t.Error("it has sent something")
	}
}

func TestAKeyedGroupShowsItselfOnlyToItsKey(t *testing.T) {
	key, otherKey := secure.NewKey([32]byte{1}), secure.NewKey([32]byte{2})
	l := newLAN()
	bob := l.add(Params{Group: group("rescue"), Key: key}, "bob", "carol")[0]
	l.run(10 * time.Second)
	strangers := slices.Concat(l.add(Params{Group: group("Rescue")}, "eve"), l.add(Params{Group: group("rescu"), Key: otherKey}, "trent"))
	l.run(30 * time.Second)
	if n := len(l.sealedWith(key)); n != 1 {
		t.Errorf("the group sent %d datagrams, and not its first question alone", n)
	}
	for _, n := range append(strangers, bob) {
		n.wantWarning(t, "")
	}

	ann := l.add(Params{Group: group("rescue1"), Key: key}, "Ann with a long name")[0]
	l.run(7 * time.Second)
	ann.wantWarning(t, `"rescue"`)
	bob.wantWarning(t, "Ann with")
	sealed := l.sealedWith(key)
	for _, data := range sealed {
		if bytes.Contains(data, []byte("rescue")) || bytes.Contains(data, []byte("sip:")) || len(data) != len(sealed[0]) {
			t.Errorf("%q gives something away", data)
		}
	}

	l.remove(ann)
	l.run(3 * time.Second)
	l.sent = nil
	for _, data := range sealed {
		l.send(data)
	}
	l.run(3 * time.Second)
	if n := len(l.sealedWith(key)) - len(sealed); n != 0 {
		t.Errorf("a recording drew %d answers", n)
	}
}

func (l *lan) sealedWith(key *secure.Key) [][]byte {
	return slices.DeleteFunc(slices.Clone(l.sent), func(data []byte) bool {
		fingerprint, sealed := secure.SealedWith(data)
		return !sealed || fingerprint != key.Fingerprint()
	})
}

func TestASurveyFindsGroupsAndWarnsNobody(t *testing.T) {
	l := newLAN()
	bob := l.add(Params{Group: group("ops1")}, "bob", "carol")[0]
	l.add(Params{Group: group("ops2")}, "ann", "dave")
	l.add(Params{Group: group("sales")}, "eve")
	l.run(10 * time.Second)
	s := NewSurvey(l.now, group("ops2"), nil, l.random)
	l.sent = nil
	l.send(s.Ask(l.now))
	l.run(2 * time.Second)
	for _, data := range l.sent {
		s.Receive(l.now, data)
	}
	if found := s.Found(l.now); len(found) != 1 || found[0].Group != group("ops1") || len(bob.warnings) > 0 {
		t.Errorf("found %v, and bob was told %q", found, bob.warnings)
	}
}

func TestTheBytesNeverChange(t *testing.T) {
	const want = "80cc0007" + "00000000" + "4d434c42" + "01" + "efc12c36" + "4e204e222269" + "036f7073" + "03616e6e" + "00"
	m := message{question, Neighbour{group("ops"), "ann", true}}
	data := testkit.Must(m.marshal(clearBlock))
	if again, ok := parse(data); hex.EncodeToString(data) != want || !ok || again != m {
		t.Errorf("%x reads as %+v", data, again)
	}
}

// FuzzReceive checks that nothing from the network can break a node, or act on its user's terminal.
func FuzzReceive(f *testing.F) {
	hostile := testkit.Must(message{question, Neighbour{group("ops\x1b"), "\x1b[2J\u202e\n", true}}.marshal(clearBlock))
	for size := range len(hostile) + 1 {
		f.Add(hostile[:size])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		l := New(0, Params{Group: group("ops"), User: "bob"}, rand.New(rand.NewPCG(1, 2)))
		l.Receive(0, data)
		if warning := l.Warning(0); mcptt.Printable(warning) != warning {
			t.Errorf("the warning is %q", warning)
		}
	})
}

package presence

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/pion/rtcp"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

func sample() Report {
	return Report{
		SSRC: 7, User: "sip:alice@mcptt.local", Kind: Answer, Trouble: Trouble{NoVoice: 9, Muted: true},
		Settings: Settings{80 * time.Millisecond, true, 20000, 8809}, Census: Census{4, 0xbeef}, List: List{1, 900, []Tag{5, 6, 800}},
		Sent:  &rtpmedia.Sent{At: mono.Time(90 * time.Minute), Timestamp: 960, Packets: 3, Octets: 180},
		Heard: []rtpmedia.Span{{First: 65530, Last: 20, Played: 25}}, Talker: 9,
		Clock: mono.Time(1234567 * time.Microsecond), Echoes: []Echo{{9, 100, 3}}, Gone: []mcptt.SSRC{7}, Lost: true,
	}
}

func TestAReportSurvivesTheWire(t *testing.T) {
	want := sample()
	got, err := Parse(testkit.Must(want.Marshal()))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestAnotherProductsReportIsLeftToFloorControl(t *testing.T) {
	theirs := testkit.Must(rtcp.Marshal([]rtcp.Packet{
		&rtcp.ReceiverReport{SSRC: 1}, rtcp.NewCNAMESourceDescription(1, appName), &rtcp.ApplicationDefined{SSRC: 1, Name: "MCPT"},
	}))
	if _, err := Parse(theirs); !errors.Is(err, ErrOther) {
		t.Errorf("got %v, want %v", err, ErrOther)
	}
}

func TestAReportWithoutANameIsMalformed(t *testing.T) {
	r := sample()
	r.User = ""
	if _, err := Parse(testkit.Must(r.Marshal())); !errors.Is(err, ErrMalformed) {
		t.Errorf("got %v, want %v", err, ErrMalformed)
	}
}

func TestTheScheduleCountsEveryByteOfAReport(t *testing.T) {
	for length := 1; length < 40; length++ {
		for listed := range 3 {
			r := Report{SSRC: 1, User: mcptt.UserID(strings.Repeat("a", length)), Clock: 1, Echoes: []Echo{{}}, List: List{Tags: make([]Tag, listed)}}
			if size, counted := len(testkit.Must(r.Marshal())), new(Presence).sizeOf(&r); size > counted || size < counted-6 {
				t.Errorf("a report of %d bytes counts as %d", size, counted)
			}
		}
	}
}

func sent(effects []Effect) *Report { return new(effects[0].(Send).Report) }

func TestAGoodbyeIsNotUndoneByALateReport(t *testing.T) {
	alice, bob := New(Params{User: "alice"}, 1), New(Params{User: "bob"}, 2)
	hello := sent(bob.Join(0))
	late := *hello
	late.Kind = Periodic
	got := slices.Concat(alice.Receive(0, hello), alice.Receive(1, sent(bob.Leave())), alice.Receive(2, &late), alice.Receive(3, hello))
	if diff := cmp.Diff([]Effect{Change{"bob", Joined}, Change{"bob", Left}, Change{"bob", Joined}}, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if effects := bob.Advance(mono.Time(time.Second)); len(effects) > 0 {
		t.Errorf("after its goodbye a node does %v", effects)
	}
}

func TestTheRosterIsBounded(t *testing.T) {
	p := New(Params{User: "alice"}, 1)
	for i := range 2 * maxMembers {
		p.Receive(0, &Report{SSRC: 2, User: mcptt.UserID(strconv.Itoa(i))})
	}
	if len(p.members) != maxMembers || len(p.byUser) != maxMembers {
		t.Errorf("%d members, want %d", len(p.members), maxMembers)
	}
}

func FuzzReceive(f *testing.F) {
	for kind := Periodic; kind <= Notice; kind++ {
		r := sample()
		r.Kind, r.Gone = kind, nil
		f.Add(testkit.Must(r.Marshal()))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := Parse(data)
		if err != nil {
			return
		}
		p := New(Params{User: "bob"}, 9)
		p.Join(0)
		p.StartTalking(0, 1, 0, "")
		p.StopTalking(0, 20, rtpmedia.Sent{}, false)
		effects := p.Receive(0, &r)
		for now := mono.Time(0); now < mono.Time(6*time.Second); now = p.Deadline() {
			effects = append(effects, p.Advance(now)...)
		}
		for _, effect := range effects {
			if send, ok := effect.(Send); ok {
				if _, err := Parse(testkit.Must(send.Report.Marshal())); err != nil {
					t.Errorf("the reply does not parse: %v", err)
				}
			}
		}
	})
}

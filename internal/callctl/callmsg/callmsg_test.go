package callmsg

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt"
)

const (
	g, a, b          = "sip:g@x", "sip:a@x", "sip:b@x"
	hexG, hexA, hexB = " 0007 7369703a674078 ", " 0007 7369703a614078 ", " 0007 7369703a624078 "
	hexSDP           = " 0003 763d30 "

	announcement = "02 1234 01 2710 006553f100 006553f101" + hexG + hexSDP + hexA + hexB
)

var announced = Message{
	Type: GroupAnnouncement, ID: 0x1234, Refresh: 10 * time.Second, Start: 1700000000, Change: Change{1700000001, b},
	Group: g, SDP: "v=0", Originator: a,
}

func bare(t Type) Message { return Message{Type: t, ID: 0x1234, Caller: a, Callee: b} }

var vectors = map[string]Message{
	"01" + hexG:                {Type: GroupProbe, Group: g},
	announcement:               announced,
	"03 1234 04" + hexG + hexB: {Type: GroupAccept, ID: 0x1234, CallType: mcptt.ImminentPeril, Group: g, Sender: b},
	"04 1234 0100000002" + hexB + hexG + hexA: {Type: GroupEmergencyEnd, ID: 0x1234, Change: Change{1<<32 + 2, b}, Group: g, Originator: a},
	"05 1234 0000000002" + hexB + hexG + hexA: {Type: GroupImminentPerilEnd, ID: 0x1234, Change: Change{2, b}, Group: g, Originator: a},
	"06 1234 02" + hexA + hexG + hexSDP:       {Type: GroupBroadcast, ID: 0x1234, Originator: a, Group: g, SDP: "v=0"},
	"07 1234" + hexG + hexA:                   {Type: GroupBroadcastEnd, ID: 0x1234, Group: g, Originator: a},
	"08 1234 01 06" + hexA + hexB + hexSDP: {
		Type: PrivateSetup, ID: 0x1234, Manual: true, CallType: mcptt.Emergency, Caller: a, Callee: b, SDP: "v=0",
	},
	"09 1234" + hexA + hexB:          bare(PrivateRinging),
	"0a 1234" + hexA + hexB + hexSDP: {Type: PrivateAccept, ID: 0x1234, Caller: a, Callee: b, SDP: "v=0"},
	"0b 1234 02" + hexA + hexB:       {Type: PrivateReject, ID: 0x1234, Reason: Busy, Caller: a, Callee: b},
	"0c 1234" + hexA + hexB:          bare(PrivateRelease),
	"0d 1234" + hexA + hexB:          bare(PrivateReleaseAck),
	"0e 1234" + hexA + hexB:          bare(PrivateAcceptAck),
	"0f 1234" + hexA + hexB:          bare(PrivateEmergencyCancel),
	"10 1234" + hexA + hexB:          bare(PrivateEmergencyCancelAck),
	"11" + hexG + hexA + "0001 6f":   {Type: Alert, Group: g, Originator: a, Organization: "o"},
	"12" + hexG + hexA + hexB:        {Type: AlertAck, Group: g, Originator: a, Sender: b},
	"13" + hexG + hexA + hexA:        {Type: AlertCancel, Group: g, Originator: a, Sender: a},
	"14" + hexG + hexA + hexB:        {Type: AlertCancelAck, Group: g, Originator: a, Sender: b},
}

func fromHex(text string) []byte {
	return testkit.Must(hex.DecodeString(strings.ReplaceAll(text, " ", "")))
}

func TestEveryMessage(t *testing.T) {
	if len(vectors) != len(TypeNames()) {
		t.Errorf("%d vectors for %d types", len(vectors), len(TypeNames()))
	}
	for text, m := range vectors {
		want := fromHex(text)
		if got, err := m.Marshal(); err != nil || string(got) != string(want) {
			t.Errorf("%v is %x, %v; want %x", m.Type, got, err, want)
		}
		if got, err := Parse(want); err != nil || got != m {
			t.Errorf("%x is %+v, %v; want %+v", want, got, err, m)
		}
		for n := range want {
			if _, err := Parse(want[:n]); !errors.Is(err, ErrMalformed) {
				t.Errorf("%d bytes of %v give %v", n, m.Type, err)
			}
		}
	}
}

func TestOptionalElements(t *testing.T) {
	want := announced
	want.Confirm, want.ProbeResponse = true, true
	if got := testkit.Must(want.Marshal()); string(got) != string(fromHex(announcement+"80 81")) {
		t.Errorf("sent as %x", got)
	}
	for _, tail := range []string{"80 81", "51 50", "f0 80 78 0002 5050 10 01 ff 4e 0000 81"} {
		if got, err := Parse(fromHex(announcement + tail)); err != nil || got != want {
			t.Errorf("%s: %+v, %v", tail, got, err)
		}
	}
}

func TestBadMessages(t *testing.T) {
	for text, want := range map[string]error{
		"15 00":                                          ErrForeign,
		"01 0000":                                        ErrMalformed,
		"03 1234 05" + hexG + hexB:                       ErrMalformed,
		"08 1234 02 05" + hexA + hexB + hexSDP:           ErrMalformed,
		"08 1234 00 00" + hexA + hexB + hexSDP:           ErrMalformed,
		"0b 1234 05" + hexA + hexB:                       ErrMalformed,
		announcement + "78 0005 00":                      ErrMalformed,
		strings.Replace(announcement, "2710", "0000", 1): ErrMalformed,
	} {
		if _, err := Parse(fromHex(text)); !errors.Is(err, want) {
			t.Errorf("%s gives %v, want %v", text, err, want)
		}
	}
}

var media = Media{netip.MustParseAddr("239.192.0.1"), 20000, 20002, true}

func TestSDP(t *testing.T) {
	ours := media.SDP(netip.MustParseAddr("10.0.0.1"), 7)
	for _, test := range []struct {
		from, to string
		want     error
	}{
		{"", "", nil},
		{"\r\n", "\n", nil},
		{"opus", "OPUS", nil},
		{"udp", "UDP", nil},
		{"RTP/AVP 96\r\n", "RTP/AVP 97 96\r\na=rtpmap:97 AMR-WB/16000\r\n", nil},
		{"mc_queueing", "mc_priority=5;mc_queueing", nil},
		{"opus/48000/2", "AMR-WB/16000", ErrCodec},
		{"96", "111", ErrCodec},
		{"i=speech", "c=IN IP4 10.6.6.6", ErrBadSDP},
		{"IP4 239.192.0.1/255", "IP6 ff05::1", ErrBadSDP},
		{"20000", "70000", ErrBadSDP},
		{"udp MCPTT", "udp other", ErrBadSDP},
	} {
		got, err := ParseSDP(strings.ReplaceAll(ours, test.from, test.to))
		if !errors.Is(err, test.want) || (err == nil && got != media) {
			t.Errorf("with %q: %+v, %v; want %v", test.to, got, err, test.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range vectors {
		f.Add(fromHex(text))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if m, err := Parse(datagram); err == nil {
			if again, err := Parse(testkit.Must(m.Marshal())); err != nil || again != m {
				t.Errorf("%+v came back as %+v, %v", m, again, err)
			}
		}
	})
}

func FuzzParseSDP(f *testing.F) {
	f.Add(media.SDP(media.Address, 1))
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := ParseSDP(text); err == nil {
			if again, err := ParseSDP(m.SDP(m.Address, 1)); err != nil || again != m {
				t.Errorf("%+v came back as %+v, %v", m, again, err)
			}
		}
	})
}

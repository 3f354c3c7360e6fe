package secure

import (
	"slices"
	"testing"

	"mcpttd/internal/mcptt/transport"
)

func unicast(d transport.Datagram, is bool) transport.Datagram {
	d.Unicast = is
	return d
}

func everyKind() []transport.Datagram {
	kinds := []transport.Datagram{request(), voice(1, 7), report()}
	// Each length has its own padding.
	for length := 1; length <= 4; length++ {
		kinds = append(kinds, transport.Datagram{Channel: transport.Call, Data: slices.Repeat([]byte{0x11}, length)})
	}
	return kinds
}

func TestAPacketReachesOnlyItsAudience(t *testing.T) {
	// The world names its nodes by number, and the receiver is the second.
	for name, test := range map[string]struct {
		to                              Audience
		sentUnicast, cameUnicast, heard bool
	}{
		"to the group":            {Only(""), false, false, true},
		"to me":                   {Only("2"), true, true, true},
		"to anyone":               {Only(""), true, true, true},
		"to all but another":      {AllBut("3"), true, true, true},
		"to another":              {Only("3"), true, true, false},
		"to all but me":           {AllBut("2"), true, true, false},
		"to another, as group":    {Only("3"), true, false, false},
		"to me, as group":         {Only("2"), true, false, false},
		"to anyone, as group":     {Only(""), true, false, false},
		"to the group, as if not": {Only(""), false, true, false},
	} {
		t.Run(name, func(t *testing.T) {
			for _, d := range everyKind() {
				w := new(world)
				alice, bob := w.start(), w.start()
				got := bob.hear(unicast(alice.sealFor(test.to, unicast(d, test.sentUnicast)), test.cameUnicast), alice)
				if test.heard {
					wantDelivered(t, got, d)
				} else if len(got) > 0 || bob.Counters().Misdirected != 1 {
					t.Errorf("delivered %v; counters %+v", got, bob.Counters())
				}
			}
		})
	}
}

func TestASenderKeepsItsNameAndProcessForMonths(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	first := bob.hear(alice.seal(request()), alice)[0].Sender
	w.wait(100 * day)
	if later := bob.hear(alice.seal(request()), alice)[0].Sender; later != first || !first.Is(alice.user) || first.Is(bob.user) {
		t.Errorf("it was %+v, and is now %+v", first, later)
	}
}

func TestReorderingCostsNoVoice(t *testing.T) {
	for name, sequences := range map[string][]uint16{
		"within an epoch": {9, 7, 12, 8, 11, 10},
		"across a wrap":   {65534, 0, 65535, 2, 65533, 1},
	} {
		w := new(world)
		server, bob := w.start(), w.start()
		var sealed []transport.Datagram
		for _, sequence := range sequences {
			sealed = append(sealed, server.seal(voice(1, sequence)))
		}
		for i, d := range slices.Backward(sealed) {
			wantDelivered(t, bob.hear(d, server), voice(1, sequences[i]))
		}
		for _, d := range sealed {
			if len(bob.hear(d, server)) > 0 {
				t.Errorf("%s: a packet is delivered twice", name)
			}
		}
		// A listener of the first release refuses a packet that a newer epoch has overtaken.
		if epoch := server.sealer.session.epoch; name == "within an epoch" && epoch != 1 {
			t.Errorf("reordering led to epoch %d", epoch)
		}
	}
}

func TestAnEpochThatWasClosedStaysClosed(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	first := alice.seal(voice(1, 1))
	bob.hear(first, alice)
	for range 2 * keptEpochs {
		wantDelivered(t, bob.hear(alice.seal(voice(1, 1)), alice), voice(1, 1))
		if len(bob.hear(first, alice)) > 0 {
			t.Fatal("the first packet is delivered again")
		}
	}
}

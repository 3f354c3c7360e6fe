package secure

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

func report() transport.Datagram {
	data := testkit.Must(rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: 1}, rtcp.NewCNAMESourceDescription(1, "alice")}))
	return transport.Datagram{Channel: transport.Floor, Data: data}
}

// introduced returns three nodes, of which alice and carol have each heard only bob.
func introduced() (w *world, alice, bob, carol *node) {
	w = new(world)
	alice, bob, carol = w.start(), w.start(), w.start()
	w.wait(time.Second)
	for _, n := range []*node{alice, carol} {
		n.hear(bob.seal(request()), bob)
	}
	return w, alice, bob, carol
}

func TestAReportTiesItsSenderThroughAMemberThatBothKnow(t *testing.T) {
	w, alice, _, carol := introduced()
	w.wait(time.Minute)
	sealed := carol.seal(report())
	wantDelivered(t, alice.hear(sealed, nil), report())
	got := alice.hear(carol.seal(request()), nil)
	if wantDelivered(t, got, request()); !got[0].Sender.Is(carol.user) {
		t.Errorf("the sender is %+v", got[0].Sender)
	}
	if added := len(sealed.Data) - len(report().Data); added != ReportOverhead-readingSize {
		t.Errorf("a report with one reading grows by %d bytes", added)
	}
}

func TestARecordedReadingMakesNoPacketYounger(t *testing.T) {
	for _, age := range []time.Duration{maxAge + ms, day, 25 * day, stampWrap} {
		w, alice, bob, carol := introduced()
		recording := []transport.Datagram{carol.seal(report()), carol.seal(request())}
		w.wait(age)
		for _, d := range recording {
			// The reading is of bob's clock: his own, and one that alice has tied.
			if len(alice.hear(d, nil))+len(bob.hear(d, nil)) > 0 {
				t.Errorf("a packet %v old is delivered", age)
			}
		}
	}
}

func TestAClockOfTheFirstReleaseTiesNobodyElse(t *testing.T) {
	_, alice, bob, carol := introduced()
	alice.opener.peers[bob.sealer.session.instance].signature = label{}
	if len(alice.hear(carol.seal(report()), nil)) > 0 {
		t.Error("it is delivered")
	}
}

// Such a node challenges the sender of anything but an APP packet with these 16 bytes.
func TestTheFirstReleaseSeesAHandshakeWithReadingsAsAPlainOne(t *testing.T) {
	w := new(world)
	alice := w.start()
	d := alice.seal(request())
	var answers []transport.Datagram
	for range maxReadings {
		answers = append(answers, alice.receive(w.start().receive(d).Send[0]).Send...)
	}
	if len(answers) != 2 {
		t.Fatalf("%d challenges at once drew %d answers", maxReadings, len(answers))
	}
	for _, answer := range answers {
		sealed, _ := parseEnvelope(answer.Data)
		packet, _ := cutStamp(testkit.Must(testkit.Must(key.context(sealed.session)).DecryptRTCP(nil, sealed.packet, nil)))
		if h, ok := parseHandshake(packet); !ok || !h.reply {
			t.Errorf("%x is no answer", packet)
		}
	}
}

func TestHeldReportsPushOutNoVoice(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	ask := bob.receive(alice.seal(voice(1, 1))).Send[0]
	for range maxHeld + 50 {
		if out := bob.receive(w.start().seal(report())); len(out.Send) > 0 {
			t.Fatal("a report is challenged at once")
		}
	}
	wantDelivered(t, bob.receive(alice.receive(ask).Send[0]).Deliver, voice(1, 1))
	if len(bob.reports) != maxHeld {
		t.Errorf("%d reports are held", len(bob.reports))
	}
}

func TestASilentNodeAnswersOnlyJustAfterItHasSent(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	alice.KeepSilent()
	if out := alice.receive(bob.seal(report())); len(out.Send) > 0 || alice.Deadline() != mono.Never {
		t.Error("a report draws a challenge")
	}
	d := alice.seal(request())
	wantDelivered(t, bob.hear(d, alice), request())
	w.wait(nonceLife)
	if out := alice.receive(w.start().receive(d).Send[0]); len(out.Send) > 0 || alice.Deadline() != mono.Never {
		t.Error("a recording draws an answer")
	}
}

// mesh is a group whose clocks drift as far apart as is allowed.
type mesh struct {
	world
	nodes      []*node
	handshakes int
}

func (m *mesh) pass(d time.Duration) {
	m.wait(d)
	for i, n := range m.nodes {
		n.ahead += time.Duration(i%2) * d / driftParts
	}
}

// spread takes a datagram to everyone, with all that it draws, and counts its deliveries.
func (m *mesh) spread(d transport.Datagram) (delivered int) {
	var replies []transport.Datagram
	m.pass(5 * ms)
	for _, n := range m.nodes {
		out := n.receive(d)
		replies, delivered = append(replies, out.Send...), delivered+len(out.Deliver)
	}
	for _, n := range m.nodes {
		out := n.Advance(n.now())
		replies, delivered = append(replies, out.Send...), delivered+len(out.Deliver)
	}
	for _, reply := range replies {
		m.handshakes++
		delivered += m.spread(reply)
	}
	return delivered
}

func TestReportsKeepTiesFromWearingOut(t *testing.T) {
	m, random := new(mesh), rand.New(rand.NewPCG(1, 1))
	for range 12 {
		m.nodes = append(m.nodes, m.start())
	}
	for minute := range 12 * 60 {
		if minute == 5 {
			m.handshakes = 0
		}
		for _, i := range random.Perm(len(m.nodes)) {
			if delivered := m.spread(m.nodes[i].seal(report())); minute >= 5 && delivered != len(m.nodes)-1 {
				t.Fatalf("in minute %d a report reaches %d", minute, delivered)
			}
			m.pass(5 * time.Second)
		}
	}
	if m.handshakes > 0 {
		t.Errorf("12 hours took %d challenges and answers", m.handshakes)
	}
}

// The network delays, copies and replays at will, while nodes restart and sleep.
func TestNoChainOfReadingsAdmitsAnOldPacket(t *testing.T) {
	deliveries := 0
	for seed := range uint64(30) {
		m, random := new(mesh), rand.New(rand.NewPCG(seed, 2))
		for range 6 {
			m.nodes = append(m.nodes, m.start())
		}
		started := make([]mono.Time, len(m.nodes))
		var recording []transport.Datagram
		for range 3000 {
			i := random.IntN(len(m.nodes))
			n, out := m.nodes[i], Output{}
			switch choice := random.IntN(400); {
			case choice == 0:
				m.nodes[i], started[i] = m.start(), m.now
			case choice == 1:
				n.suspend(3 * time.Second)
			case choice < 40 || len(recording) == 0:
				recording = append(recording, n.seal(dated(m.now, choice%2 == 0)))
			case choice < 80:
				m.pass(time.Duration(random.Int64N(int64(200 * ms))))
				out = n.Advance(n.now())
			default:
				back := min(int(random.ExpFloat64()*15), len(recording)-1)
				out = n.receive(recording[len(recording)-1-back])
			}
			recording = append(recording, out.Send...)
			for _, d := range out.Deliver {
				deliveries++
				// Stamps are rounded to a millisecond at each end.
				if sent := dateOf(d.Data).Add(2 * ms); m.now.Sub(sent) > maxAge || sent < started[i] {
					t.Fatalf("seed %d: a packet of %v is delivered at %v, to a node of %v", seed, sent, m.now, started[i])
				}
			}
		}
	}
	if deliveries < 5000 {
		t.Errorf("only %d packets were delivered", deliveries)
	}
}

// dated returns a report or a floor message that ends with the true time.
func dated(now mono.Time, asReport bool) transport.Datagram {
	date := rtcp.ApplicationDefined{SSRC: 1, Name: "DATE", Data: binary.BigEndian.AppendUint64(nil, uint64(now))}
	d := request()
	if asReport {
		d = report()
	}
	d.Data = slices.Concat(d.Data, testkit.Must(date.Marshal()))
	return d
}

func dateOf(packet []byte) mono.Time {
	_, date, _ := bytes.Cut(packet, []byte("DATE"))
	return mono.Time(binary.BigEndian.Uint64(date))
}

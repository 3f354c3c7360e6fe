// Package monitor decodes a group's control messages and talk bursts, live or
// from a capture. It takes no part in the call.
package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/lab/capture"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/secure"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal/event"
)

const (
	// burstGap without voice ends a burst; Wi-Fi clumps are shorter.
	burstGap = 700 * time.Millisecond
	// Bounds on tables that the network can fill.
	maxBursts = 64
	maxNames  = 4096
	maxKeys   = 16
)

// Totals counts what was seen.
type Totals struct{ Messages, VoicePackets, Bursts, Reports, Other int }

// Monitor turns datagrams into events. A record's node is the sender's name, or its address.
type Monitor struct {
	Totals
	report func(event.Record)
	opener *secure.Opener // nil without a key
	// shutOut is the keys already reported as not this monitor's.
	shutOut map[secure.Fingerprint]bool
	names   map[mcptt.SSRC]mcptt.UserID
	bursts  map[stream]*burst
	twins   sidelink.Twins
}

// stream is a burst on its way to one address.
type stream struct {
	ssrc mcptt.SSRC
	to   netip.AddrPort
}

type burst struct {
	from            netip.AddrPort
	first, newest   uint16
	frames, packets int
	heardAt         time.Time
}

// New returns a monitor that reports each event as it is found. The key may be nil.
func New(key *secure.Key, report func(event.Record)) *Monitor {
	m := &Monitor{
		report: report, shutOut: map[secure.Fingerprint]bool{},
		names: map[mcptt.SSRC]mcptt.UserID{}, bursts: map[stream]*burst{},
	}
	if key != nil {
		m.opener = secure.NewOpener(key)
	}
	return m
}

// See takes a datagram. It goes by content, so a capture needs no port numbers.
func (m *Monitor) See(d capture.Datagram) {
	m.Advance(d.Time)
	if sidelink.IsHousekeeping(d.Data) {
		return
	}
	if d.To.Addr().IsMulticast() {
		// A group is one, whichever family carries it.
		d.To = netip.AddrPortFrom(sidelink.GroupOf(d.To.Addr()), d.To.Port())
		if _, isTwin := m.twins.Match(d.Time, d.From.Addr(), d.Data); isTwin {
			return
		}
	}
	if fingerprint, sealed := secure.SealedWith(d.Data); sealed {
		if d.Data = m.open(d, fingerprint); secure.IsHandshake(d.Data) {
			return
		}
	}
	if report, err := presence.Parse(d.Data); err == nil {
		// They would drown the rest, but they name a talker whose floor messages were missed.
		m.Reports++
		m.learn(report.SSRC, report.User)
		return
	}
	if messages := event.Dissect(d.Data); len(messages) > 0 {
		for i := range messages {
			m.seeMessage(d, &messages[i])
		}
		return
	}
	if packet, err := rtpmedia.Parse(d.Data); err == nil {
		m.seeVoice(d, packet)
		return
	}
	m.Other++
}

// open returns nil for a datagram that it cannot open, or has seen before.
func (m *Monitor) open(d capture.Datagram, fingerprint secure.Fingerprint) []byte {
	var packet []byte
	err, problem := secure.ErrWrongKey, "missing key"
	if m.opener != nil {
		packet, err = m.opener.Open(mono.Time(d.Time.UnixNano()), d.Data)
		problem = "wrong key"
	}
	if errors.Is(err, secure.ErrWrongKey) && !m.shutOut[fingerprint] && len(m.shutOut) < maxKeys {
		m.shutOut[fingerprint] = true
		message := fmt.Sprintf("%s: this sender encrypts with the key %v; name that key's file with --key", problem, fingerprint)
		m.report(event.Record{Time: d.Time, Node: d.From.Addr().String(), Event: event.Fault{Code: "key", Message: message}})
	}
	return packet
}

// Advance ends the bursts that have been silent too long.
func (m *Monitor) Advance(now time.Time) {
	m.endBursts(func(_ stream, b *burst) bool { return now.Sub(b.heardAt) > burstGap })
}

// Close ends every burst.
func (m *Monitor) Close() { m.endBursts(func(stream, *burst) bool { return true }) }

func (m *Monitor) seeMessage(d capture.Datagram, message *event.Dissected) {
	m.Messages++
	if message.UserSSRC != 0 {
		m.learn(message.UserSSRC, message.User)
	}
	if d.To.IsValid() && !d.To.Addr().IsMulticast() {
		message.To = mcptt.UserID(d.To.String())
	}
	m.emit(d.Time, message.Sender, d.From, event.Send{Message: message.Message})
}

func (m *Monitor) learn(ssrc mcptt.SSRC, user mcptt.UserID) {
	if len(m.names) == maxNames {
		clear(m.names)
	}
	m.names[ssrc] = cmp.Or(user, m.names[ssrc])
}

func (m *Monitor) seeVoice(d capture.Datagram, p rtpmedia.Packet) {
	m.VoicePackets++
	key := stream{p.SSRC, d.To}
	if b := m.bursts[key]; b != nil && p.Marker && int16(p.Sequence-b.first) > 0 {
		m.endBursts(func(s stream, _ *burst) bool { return s == key })
	}
	b := m.bursts[key]
	if b == nil {
		if len(m.bursts) == maxBursts || m.isRelayed(d, p.SSRC) {
			return
		}
		b = &burst{from: d.From, first: p.Sequence, newest: p.Sequence, frames: 1}
		m.bursts[key] = b
		m.Bursts++
		m.emit(d.Time, p.SSRC, d.From, event.VoiceStart{Talker: m.talker(p.SSRC)})
	}
	if ahead := int16(p.Sequence - b.newest); ahead > 0 {
		b.frames, b.newest = b.frames+int(ahead), p.Sequence
	}
	b.packets, b.heardAt = b.packets+1, d.Time
}

// isRelayed knows a server's copies of a burst that the capture already has.
func (m *Monitor) isRelayed(d capture.Datagram, ssrc mcptt.SSRC) bool {
	return m.bursts[stream{ssrc, d.From}] != nil && !d.To.Addr().IsMulticast()
}

func (m *Monitor) endBursts(over func(stream, *burst) bool) {
	oldestFirst := func(a, b stream) int { return m.bursts[a].heardAt.Compare(m.bursts[b].heardAt) }
	for _, key := range slices.SortedFunc(maps.Keys(m.bursts), oldestFirst) {
		if b := m.bursts[key]; over(key, b) {
			delete(m.bursts, key)
			m.emit(b.heardAt, key.ssrc, b.from, event.VoiceEnd{Talker: m.talker(key.ssrc), Frames: b.frames, Lost: max(0, b.frames-b.packets)})
		}
	}
}

func (m *Monitor) talker(ssrc mcptt.SSRC) event.Talker {
	return event.Talker{User: m.names[ssrc], SSRC: ssrc}
}

func (m *Monitor) emit(at time.Time, sender mcptt.SSRC, from netip.AddrPort, e event.Event) {
	m.report(event.Record{Time: at, Node: cmp.Or(m.names[sender].Name(), from.Addr().String()), Event: e})
}

// Line returns one of a monitor's records for people to read.
func Line(r event.Record) string {
	text := event.Describe(r.Event)
	switch e := r.Event.(type) {
	case event.Send:
		text = e.String() + e.Destination()
	case event.VoiceStart:
		text = "voice starts, SSRC " + e.SSRC.String()
	case event.VoiceEnd:
		text = fmt.Sprintf("voice ended after %v, %d of %d packets lost", time.Duration(e.Frames)*pcm.FrameDuration, e.Lost, e.Frames)
	}
	return fmt.Sprintf("%s  %-12s  %s", r.Time.Format("15:04:05.000"), r.Node, text)
}

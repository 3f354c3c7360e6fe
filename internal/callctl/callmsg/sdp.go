package callmsg

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"mcpttd/internal/rtpmedia"
)

// Media is what an SDP says: where voice and floor messages go (10.2.1.1.2).
// pion/sdp is not used, because it refuses the standard's "udp MCPTT" line.
type Media struct {
	Address              netip.Addr
	MediaPort, FloorPort uint16
	Queueing             bool
}

// Errors from ParseSDP.
var (
	ErrBadSDP = errors.New("its SDP lacks an IPv4 or link-local IPv6 address, a speech port or a floor control port")
	ErrCodec  = errors.New("its codec is not Opus with payload type 96")
)

// SDP describes the media. The origin is the host that makes the description.
func (m Media) SDP(origin netip.Addr, id CallID) string {
	connection := m.Address.String()
	if m.Address.IsMulticast() {
		connection += "/255"
	}
	lines := []string{
		"v=0",
		fmt.Sprintf("o=- %d 1 IN %s %v", id, addressType(origin), origin),
		"s=-",
		"c=IN " + addressType(m.Address) + " " + connection,
		"t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP %d", m.MediaPort, rtpmedia.PayloadType),
		"i=speech",
		fmt.Sprintf("a=rtpmap:%d opus/48000/2", rtpmedia.PayloadType),
		fmt.Sprintf("a=fmtp:%d maxplaybackrate=16000;useinbandfec=1", rtpmedia.PayloadType),
		"a=ptime:20",
		fmt.Sprintf("m=application %d udp MCPTT", m.FloorPort),
	}
	if m.Queueing {
		lines = append(lines, "a=fmtp:MCPTT mc_queueing")
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}

func addressType(address netip.Addr) string {
	if address.Is6() {
		return "IP6"
	}
	return "IP4"
}

// ParseSDP reads a description, and refuses one whose speech cannot be played here.
func ParseSDP(text string) (Media, error) {
	var p sdpParser
	for line := range strings.Lines(text) {
		kind, value, _ := strings.Cut(line, "=")
		if words := strings.Fields(value); len(words) > 0 {
			p.line(kind, words)
		}
	}
	switch {
	case p.broken, !p.Address.Is4() && !p.Address.IsLinkLocalUnicast(), p.MediaPort == 0, p.FloorPort == 0:
		return Media{}, ErrBadSDP
	case !p.offersOpus:
		return Media{}, fmt.Errorf("%w; it offers %.60q", ErrCodec, strings.Join(p.codecs, " "))
	default:
		return p.Media, nil
	}
}

type sdpParser struct {
	Media
	inAudio, broken, offersOpus bool
	payloadTypes, codecs        []string
}

func (p *sdpParser) line(kind string, words []string) {
	switch {
	case kind == "c" && len(words) == 3:
		host, _, _ := strings.Cut(words[2], "/")
		address, err := netip.ParseAddr(host)
		// A second address could send one stream somewhere that was never checked.
		p.broken = p.broken || err != nil || (p.Address.IsValid() && p.Address != address)
		p.Address = address
	case kind == "m":
		p.mediaLine(words)
	case kind == "a" && words[0] == "fmtp:MCPTT":
		p.Queueing = slices.Contains(strings.Split(strings.Join(words[1:], ";"), ";"), "mc_queueing")
	case kind == "a" && p.inAudio && len(words) == 2:
		if payloadType, ok := strings.CutPrefix(words[0], "rtpmap:"); ok && slices.Contains(p.payloadTypes, payloadType) {
			p.codecs = append(p.codecs, words[1])
			isOpus := strings.HasPrefix(strings.ToLower(words[1]), "opus/48000")
			p.offersOpus = p.offersOpus || (isOpus && payloadType == strconv.Itoa(rtpmedia.PayloadType))
		}
	}
}

func (p *sdpParser) mediaLine(words []string) {
	if p.inAudio = false; len(words) < 4 {
		return
	}
	port, err := strconv.ParseUint(words[1], 10, 16)
	switch {
	case err != nil:
	case words[0] == "audio" && p.MediaPort == 0:
		p.inAudio, p.MediaPort, p.payloadTypes = true, uint16(port), words[3:]
	case words[0] == "application" && words[3] == "MCPTT":
		p.FloorPort = uint16(port)
	}
}

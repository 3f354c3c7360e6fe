package secure

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/pion/srtp/v3"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

const (
	// maxSequenceSpan keeps an epoch's sequence numbers close enough that a
	// receiver who joins or returns at any point needs no roll-over counter.
	maxSequenceSpan = 1 << 14
	// maxControlPackets is well short of the end of the SRTCP index.
	maxControlPackets = 1 << 30
)

// sealer encrypts. It starts a new epoch, and so a new key, before anything
// could repeat a nonce: each epoch has one SSRC for RTP and one for RTCP, and
// its sequence numbers only rise.
type sealer struct {
	key    *Key
	random *rand.Rand

	session session
	context *srtp.Context
	streams
	firstSequence, lastSequence uint16
	controlPackets              int
}

// streams is the SSRCs of one epoch.
type streams struct{ media, control stream }

type stream struct {
	ssrc mcptt.SSRC
	used bool
}

func (s stream) admits(ssrc mcptt.SSRC) bool { return !s.used || s.ssrc == ssrc }

// of returns the stream that a packet belongs in, and the packet's SSRC.
func (s *streams) of(packet []byte) (*stream, mcptt.SSRC) {
	if isRTCP(packet) {
		return &s.control, transport.Datagram{Channel: transport.Floor, Data: packet}.Source()
	}
	return &s.media, transport.Datagram{Channel: transport.Media, Data: packet}.Source()
}

// seal takes an RTP or RTCP packet.
func (s *sealer) seal(packet []byte, at stamp) ([]byte, error) {
	if s.context == nil || !s.fits(packet) {
		if err := s.newEpoch(); err != nil {
			return nil, err
		}
	}
	own, ssrc := s.of(packet)
	var sealed []byte
	var err error
	if isRTCP(packet) {
		s.controlPackets++
		sealed, err = s.context.EncryptRTCP(nil, withStamp(packet, at), nil)
	} else {
		if s.lastSequence = sequenceOf(packet); !own.used {
			s.firstSequence = s.lastSequence
		}
		sealed, err = s.context.EncryptRTP(nil, withStamp(packet, at), nil)
	}
	*own = stream{ssrc, true}
	return appendTrailer(sealed, s.session, s.key.fingerprint), err
}

func sequenceOf(packet []byte) uint16 { return binary.BigEndian.Uint16(packet[2:]) }

func (s *sealer) fits(packet []byte) bool {
	own, ssrc := s.of(packet)
	switch {
	case !own.admits(ssrc):
		return false
	case isRTCP(packet):
		return s.controlPackets < maxControlPackets
	default:
		sequence := sequenceOf(packet)
		return !own.used || (sequence > s.lastSequence && sequence-s.firstSequence < maxSequenceSpan)
	}
}

func (s *sealer) newEpoch() error {
	next := session{s.session.instance, s.session.epoch + 1}
	if s.session.epoch == math.MaxUint16 {
		next.instance = instance(s.random.Uint64())
	}
	context, err := s.key.context(next)
	if err == nil {
		*s = sealer{key: s.key, random: s.random, session: next, context: context}
	}
	return err
}

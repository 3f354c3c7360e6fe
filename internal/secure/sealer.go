package secure

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/pion/srtp/v3"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

const (
	// maxSequenceSpan keeps an epoch's sequence numbers close enough that a
	// receiver who joins or returns at any point needs no roll-over counter.
	maxSequenceSpan = 1 << 14
	// maxControlPackets is well short of the end of the SRTCP index.
	maxControlPackets = 1 << 30
	// instanceLife keeps an instance's stamps from wrapping. Nobody answers for an
	// instance that has ended, so its packets never pass for new again.
	instanceLife = 12 * 24 * time.Hour
)

// sealer encrypts. It starts a new epoch, and so a new key, before anything
// could repeat a nonce: each epoch has one SSRC for RTP and one for RTCP, and
// uses no sequence number twice.
type sealer struct {
	key           *Key
	session       session
	instanceUntil mono.Time

	context *srtp.Context
	streams
	sequences      sequences
	controlPackets int
}

// sequences is the set of one epoch's sequence numbers. A server relays them in
// the order that they reach it, which must not cost an epoch.
type sequences struct {
	lowest uint16
	used   [maxSequenceSpan / 64]uint64
}

// sequencesAround leaves room for the packets that the first has overtaken.
func sequencesAround(first uint16) sequences {
	return sequences{lowest: first - min(first, replayWindow)}
}

func (s *sequences) admits(sequence uint16) bool {
	i := int(sequence) - int(s.lowest)
	return i >= 0 && i < maxSequenceSpan && s.used[i/64]&(1<<(i%64)) == 0
}

func (s *sequences) add(sequence uint16) {
	i := sequence - s.lowest
	s.used[i/64] |= 1 << (i % 64)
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
func (s *sealer) seal(now mono.Time, packet []byte) ([]byte, error) {
	if s.context == nil || now >= s.instanceUntil || !s.fits(packet) {
		if err := s.newEpoch(now); err != nil {
			return nil, err
		}
	}
	own, ssrc := s.of(packet)
	var sealed []byte
	var err error
	if isRTCP(packet) {
		s.controlPackets++
		sealed, err = s.context.EncryptRTCP(nil, withStamp(packet, stampOf(now)), nil)
	} else {
		if !own.used {
			s.sequences = sequencesAround(sequenceOf(packet))
		}
		s.sequences.add(sequenceOf(packet))
		sealed, err = s.context.EncryptRTP(nil, withStamp(packet, stampOf(now)), nil)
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
		return !own.used || s.sequences.admits(sequenceOf(packet))
	}
}

func (s *sealer) newEpoch(now mono.Time) error {
	next, until := session{s.session.instance, s.session.epoch + 1}, s.instanceUntil
	if s.session.epoch == math.MaxUint16 || now >= until {
		next, until = session{instance: s.session.instance + 1}, now.Add(instanceLife)
	}
	context, err := s.key.context(next)
	if err == nil {
		*s = sealer{key: s.key, session: next, instanceUntil: until, context: context}
	}
	return err
}

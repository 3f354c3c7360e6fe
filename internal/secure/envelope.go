package secure

import (
	"bytes"
	"encoding/binary"

	"github.com/pion/rtcp"
	"github.com/pion/srtp/v3"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

// A sealed datagram is an SRTP or SRTCP packet with a trailer in the clear:
//
//	| SRTP or SRTCP | instance (8) | epoch (2) | fingerprint (2) | "MCK1" |
//
// Instance and epoch choose the key, so a change to them fails authentication.
// Inside the encryption, the packet ends with the sender's clock (4).
const (
	magic       = "MCK1"
	trailerSize = 8 + 2 + len(Fingerprint{}) + len(magic)
	stampSize   = 4

	// AEAD_AES_128_GCM (RFC 7714).
	masterKeySize, masterSaltSize = 16, 12
	// replayWindow is how many packets one may be overtaken by.
	replayWindow = 128
	// controlWindow is wider, since a server counts its messages to all clients as one series.
	controlWindow = 4096
)

// instance is drawn at random by each process. It is what keeps a restart with
// the same SSRC from using a nonce twice.
type instance uint64

// process is the part that stays when a sealer counts on to its next instance. It is never 0.
func (i instance) process() uint64 { return uint64(i) | 0xffff }

// session is the life of one SRTP key.
type session struct {
	instance instance
	epoch    uint16
}

func (s session) bytes() []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint64(nil, uint64(s.instance)), s.epoch)
}

func (k *Key) context(s session) (*srtp.Context, error) {
	master := k.derive("session "+string(s.bytes()), masterKeySize+masterSaltSize)
	return srtp.CreateContext(master[:masterKeySize], master[masterKeySize:], srtp.ProtectionProfileAeadAes128Gcm,
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(controlWindow))
}

func appendTrailer(packet []byte, s session, f Fingerprint) []byte {
	return append(append(append(packet, s.bytes()...), f[:]...), magic...)
}

// envelope is a sealed datagram taken apart.
type envelope struct {
	packet []byte
	session
	fingerprint Fingerprint
}

func parseEnvelope(data []byte) (envelope, bool) {
	if len(data) < trailerSize || !bytes.HasSuffix(data, []byte(magic)) {
		return envelope{}, false
	}
	packet, trailer := data[:len(data)-trailerSize], data[len(data)-trailerSize:]
	s := session{instance(binary.BigEndian.Uint64(trailer)), binary.BigEndian.Uint16(trailer[8:])}
	return envelope{packet, s, Fingerprint(trailer[10:12])}, true
}

// SealedWith reports whether a datagram is encrypted, and with which key.
func SealedWith(data []byte) (Fingerprint, bool) {
	e, ok := parseEnvelope(data)
	return e.fingerprint, ok
}

func isRTCP(packet []byte) bool { return transport.ChannelOf(packet) == transport.Floor }

// withStamp returns a copy of a packet with a stamp at its end.
func withStamp(packet []byte, s stamp) []byte {
	stamped := binary.BigEndian.AppendUint32(bytes.Clone(packet), uint32(s))
	growRTCP(stamped, stampSize)
	return stamped
}

func cutStamp(stamped []byte) ([]byte, stamp) {
	packet := stamped[:len(stamped)-stampSize]
	growRTCP(packet, -stampSize)
	return packet, stamp(binary.BigEndian.Uint32(stamped[len(packet):]))
}

// growRTCP changes the length in the first header by some bytes. Shrinking undoes
// growing, so a compound packet comes out as it went in.
func growRTCP(packet []byte, by int) {
	if isRTCP(packet) {
		binary.BigEndian.PutUint16(packet[2:], binary.BigEndian.Uint16(packet[2:])+uint16(by/4))
	}
}

// callName marks the APP packet in which a call control message, being neither
// RTP nor RTCP, is put through SRTCP.
const callName = "MONP"

func wrap(d transport.Datagram, ssrc mcptt.SSRC) ([]byte, error) {
	if d.Channel != transport.Call {
		return d.Data, nil
	}
	return rtcp.ApplicationDefined{SSRC: uint32(ssrc), Name: callName, Data: d.Data}.Marshal()
}

// unwrap returns what was sealed. Its kind comes from inside the encryption, not from the port.
func unwrap(packet []byte) (transport.Channel, []byte) {
	var app rtcp.ApplicationDefined
	if isRTCP(packet) && app.Unmarshal(packet) == nil && app.Name == callName {
		return transport.Call, app.Data
	}
	return transport.ChannelOf(packet), packet
}

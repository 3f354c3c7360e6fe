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
)

// instance is drawn at random by each process. It is what keeps a restart with
// the same SSRC from using a nonce twice.
type instance uint64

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
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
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
	resizeRTCP(stamped)
	return stamped
}

func cutStamp(stamped []byte) ([]byte, stamp) {
	packet := stamped[:len(stamped)-stampSize]
	resizeRTCP(packet)
	return packet, stamp(binary.BigEndian.Uint32(stamped[len(packet):]))
}

// resizeRTCP makes the header's length fit. A sealed datagram holds one packet.
func resizeRTCP(packet []byte) {
	if isRTCP(packet) {
		binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)/4-1))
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

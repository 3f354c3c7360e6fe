package audiofile

import (
	"github.com/thesyncim/gopus"
	"github.com/thesyncim/gopus/container/ogg"
)

// openOpus takes the first packet of a stream (RFC 7845), and also returns its pre-skip.
func openOpus(header []byte, out *converter) (oggCodec, int, error) {
	const rate, longestPacket = 48000, 5760 // 120 ms
	head, err := ogg.ParseOpusHead(header)
	if err != nil {
		return nil, 0, err
	}
	channels, mapping := int(head.Channels), head.ChannelMapping
	if err := out.begin(rate, channels); err != nil {
		return nil, 0, err
	}
	switch {
	case head.MappingFamily == 0:
		mapping = []byte{0, 1}[:channels]
	case head.MappingFamily == ogg.MappingFamilyProjection, head.StreamCount > maxChannels:
		return nil, 0, unsupported("an Opus file with ambisonics or over %d streams", maxChannels)
	}
	decoder, err := gopus.NewMultistreamDecoder(rate, channels, int(head.StreamCount), int(head.CoupledCount), mapping)
	if err != nil {
		return nil, 0, err
	}
	samples := make([]float32, longestPacket*channels)
	return func(packet []byte) ([]float32, error) {
		if hasAt(packet, 0, "OpusTags") {
			return nil, nil
		}
		n, err := decoder.Decode(packet, samples)
		return samples[:n*channels], err
	}, int(head.PreSkip), decoder.SetGain(int(head.OutputGain))
}

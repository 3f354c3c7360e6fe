package audiofile

import (
	"errors"

	"github.com/jfreymuth/vorbis"
)

// openVorbis takes the first packet of a stream.
func openVorbis(header []byte, out *converter) (oggCodec, error) {
	var decoder vorbis.Decoder
	if err := decoder.ReadHeader(header); err != nil {
		return nil, err
	}
	if err := out.begin(decoder.SampleRate(), decoder.Channels()); err != nil {
		return nil, err
	}
	samples := make([]float32, decoder.BufferSize())
	return func(packet []byte) ([]float32, error) {
		const setup = "\x05vorbis"
		switch {
		case !vorbis.IsHeader(packet):
			return decoder.DecodeInto(packet, samples)
		case !hasAt(packet, 0, setup) || decoder.HeadersRead():
			return nil, nil // The library would allocate as many comments as the file claims.
		}
		r := &bitReader{data: packet[:min(len(packet), maxSetupSize)], at: 8 * len(setup)}
		if !vetSetup(r) {
			return nil, errors.New("its setup header cannot be used")
		}
		return nil, decoder.ReadHeader(r.data)
	}, nil
}

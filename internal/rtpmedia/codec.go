package rtpmedia

// Encoder turns frames of pcm.FrameSamples into payloads.
type Encoder interface {
	// Encode returns a payload that is valid until the next call.
	Encode(frame []int16) ([]byte, error)
	Reset()
}

// Decoder turns payloads back into frames.
type Decoder interface {
	Decode(payload []byte) ([]int16, error)
	// Recover returns the frame before a payload, from the FEC in it.
	Recover(next []byte) ([]int16, error)
	// Conceal guesses a frame of which nothing arrived.
	Conceal() ([]int16, error)
	Reset()
}

// silentPayload is Opus for 20 ms of wideband silence.
var silentPayload = []byte{0xb8, 0xff, 0xfe}

// Mute is an Encoder that sends silence at no cost, for runs with no speech.
type Mute struct{}

// Encode ignores the frame.
func (Mute) Encode([]int16) ([]byte, error) { return silentPayload, nil }

// Reset does nothing.
func (Mute) Reset() {}

package audio

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jfreymuth/pulse/proto"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// pulsePeriod is how much audio the server handles at a time.
	pulsePeriod = 10 * time.Millisecond
	// pulseRequest is how much it plays before it asks for more.
	pulseRequest = 200 * time.Millisecond
	// pipeWireTail pushes out the end of a sound. PipeWire holds back what does not fill a cycle of its graph.
	pipeWireTail = 100 * time.Millisecond
)

var (
	pulseFormat = proto.SampleSpec{Format: proto.FormatInt16LE, Channels: 1, Rate: pcm.Rate}
	pulseMono   = proto.ChannelMap{proto.ChannelMono}
)

func pulseBytes(d time.Duration) uint32 { return uint32(pcm.Samples(d) * pcm.BytesPerSample) }

// pulse is PulseAudio, or PipeWire through its PulseAudio socket.
//
// It uses the library's protocol layer. The layer above it pulls audio through
// a buffer that is always full, and so adds that buffer's delay; pushing lets
// the server's queue be the jitter buffer.
type pulse struct{}

// capture names its source to the server, and forbids a move. Left to itself, the
// server puts a monitor of the speaker in the place of a microphone that is unplugged.
func (pulse) capture(_ context.Context, device string, deliver func([]int16)) (source, error) {
	questions, err := dialQuestions(sourceMixer)
	if err != nil {
		return nil, err
	}
	info, err := chooseSource(questions.client, device)
	if err != nil {
		questions.close()
		return nil, err
	}
	channels, format := len(info.ChannelMap), pulseFormat
	format.Channels = byte(channels)
	c, err := dialPulseStream(questions, newDownmixer(channels, deliver), sourceMixer)
	if err != nil {
		return nil, err
	}
	var reply proto.CreateRecordStreamReply
	err = c.client.Request(&proto.CreateRecordStream{
		SampleSpec:         format,
		ChannelMap:         info.ChannelMap,
		ChannelVolumes:     slices.Repeat(proto.ChannelVolumes{uint32(proto.VolumeNorm)}, channels),
		SourceIndex:        proto.Undefined,
		SourceName:         info.SourceName,
		NoMove:             true,
		BufferMaxLength:    pulseBytes(time.Second) * uint32(channels),
		BufferFragSize:     pulseBytes(pulsePeriod) * uint32(channels),
		AdjustLatency:      true,
		DirectOnInputIndex: proto.Undefined,
		Properties:         proto.PropList{"media.name": proto.PropListString("microphone")},
	}, &reply)
	c.index = reply.SourceOutputIndex
	if err == nil && reply.SourceName != info.SourceName {
		err = lacksDevice("the sound server gives " + reply.SourceName + " in place of " + info.SourceName + "; choose the microphone in the sound settings")
	}
	if err := c.opened(err, info.SourceName, reply.SourceName); err != nil {
		return nil, err
	}
	c.checked.Store(true)
	if device == "" || device == pulseDefaultSource {
		go c.followDefault()
	}
	return c, nil
}

func (pulse) playback(ctx context.Context, device string) (sink, error) {
	questions, err := dialQuestions(sinkMixer)
	if err != nil {
		return nil, err
	}
	c, err := dialPulseStream(questions, nil, sinkMixer)
	if err != nil {
		return nil, err
	}
	var reply proto.CreatePlaybackStreamReply
	err = c.client.Request(&proto.CreatePlaybackStream{
		SampleSpec:      pulseFormat,
		ChannelMap:      pulseMono,
		ChannelVolumes:  proto.ChannelVolumes{uint32(proto.VolumeNorm)},
		SinkIndex:       proto.Undefined,
		SinkName:        device,
		NoMove:          device != "",
		BufferMaxLength: pulseBytes(2 * time.Second),
		// The server gives the device half of what is left of the target after
		// two requests. Requests go unheeded here, so they are made rare.
		AdjustLatency:        true,
		BufferMinimumRequest: pulseBytes(pulseRequest),
		BufferTargetLength:   pulseBytes(2*pulseRequest + 2*pulsePeriod),
		// Playing starts with the first sample, and pauses when there are none.
		BufferPrebufferLength: pcm.BytesPerSample,
		Properties:            proto.PropList{"media.name": proto.PropListString("speaker")},
	}, &reply)
	c.stream, c.index = reply.StreamIndex, reply.SinkInputIndex
	if err := c.opened(err, device, reply.SinkName); err != nil {
		return nil, err
	}
	if err := c.prove(ctx); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

// prove returns once the server has played some silence. It takes streams for a device that is stuck, too.
func (s *pulseStream) prove(ctx context.Context) error {
	var server proto.GetServerInfoReply
	if s.client.Request(&proto.GetServerInfo{}, &server) == nil && strings.Contains(server.PackageName, "PipeWire") {
		s.needsTail = pipeWireTail
	}
	if err := s.write(make([]int16, pcm.Samples(max(pulsePeriod, s.needsTail)))); err != nil {
		return err
	}
	return awaitFlow(ctx, s.failed(), pulsePeriod, func() bool {
		var position proto.GetPlaybackLatencyReply
		err := s.client.Request(&proto.GetPlaybackLatency{StreamIndex: s.stream}, &position)
		return err == nil && position.ReadIndex > 0
	})
}

func (s *pulseStream) tail() time.Duration { return s.needsTail }

// started is silent for PipeWire, whose cycle may be longer than the period that was asked for.
func (s *pulseStream) started() <-chan struct{} {
	if s.needsTail > 0 {
		return nil
	}
	return s.starts
}

// opened checks the answer to a new stream, and hangs up if it is no good.
func (s *pulseStream) opened(err error, asked, given string) error {
	switch {
	case errors.Is(err, proto.ErrNoSuchEntity) && asked != "":
		err = fmt.Errorf("there is no device %q", asked)
	case errors.Is(err, proto.ErrNoSuchEntity), err == nil && asked == "" && strings.HasPrefix(given, "auto_null"):
		// auto_null is the dummy that stands in when the last real device goes.
		err = lacksDevice("the sound server has no speaker; plug one in")
	}
	if err != nil {
		s.close()
	}
	// The server may have moved the stream already.
	s.device.CompareAndSwap(nil, &given)
	return err
}

// write does the work of the library's Send in one system call, and reports errors.
func (c *pulseConn) write(samples []int16) error {
	data := pcm.Encode(samples)
	// The header is the length, the stream, and an offset and flags of 0.
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(len(data))), c.stream)
	_, err := c.conn.Write(slices.Concat(header, make([]byte, 12), data))
	return err
}

// rest corks the stream. The server can then suspend the device, and still tells what becomes of it.
func (c *pulseConn) rest() error { return c.cork(true) }

func (c *pulseConn) wake() error { return c.cork(false) }

func (c *pulseConn) cork(corked bool) error {
	err := c.client.Request(&proto.CorkPlaybackStream{StreamIndex: c.stream, Corked: corked}, nil)
	if err != nil {
		return fmt.Errorf("the sound server does not answer: %w", err)
	}
	return nil
}

func (pulse) devices() ([]Device, error) {
	c, err := dialPulse(nil)
	if err != nil {
		return nil, err
	}
	defer c.close()
	var sources proto.GetSourceInfoListReply
	var sinks proto.GetSinkInfoListReply
	err = errors.Join(c.client.Request(&proto.GetSourceInfoList{}, &sources), c.client.Request(&proto.GetSinkInfoList{}, &sinks))
	if err != nil {
		return nil, err
	}
	var found []Device
	for _, source := range sources {
		found = append(found, Device{Name: source.SourceName, Description: source.Device, Input: true})
	}
	for _, sink := range sinks {
		found = append(found, Device{Name: sink.SinkName, Description: sink.Device, Output: true})
	}
	return found, nil
}

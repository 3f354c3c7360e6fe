package terminal

import (
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

func (t *Terminal) sendVoice(packet rtpmedia.Packet) {
	data, err := packet.Marshal()
	if err != nil {
		t.counters.SendErrors++
		return
	}
	t.counters.VoiceSent++
	t.burstSent++
	t.floor.MediaSent(t.now)
	t.playOwn(Playback{Frame: rtpmedia.Frame{Voice: packet.Speech}})
	t.sendInCall(transport.Media, data)
}

func (t *Terminal) playOwn(p Playback) {
	if p.Own = true; t.params.Sidetone {
		t.out.Playback = append(t.out.Playback, p)
	}
}

func (t *Terminal) receiveVoice(packet rtpmedia.Packet) {
	t.counters.VoiceReceived++
	play, effects := t.floor.ReceiveMedia(t.now, packet.SSRC, packet.Marker)
	t.applyFloor(effects)
	if !play {
		t.applyPlayback(t.receiver.Refuse(t.now, packet))
		return
	}
	t.members.hear(t.now, packet.SSRC)
	t.applyPlayback(t.receiver.Play(t.now, packet))
}

func (t *Terminal) applyPlayback(outputs []rtpmedia.Output) {
	for _, output := range outputs {
		switch o := output.(type) {
		case rtpmedia.Frame:
			t.out.Playback = append(t.out.Playback, Playback{Frame: o})
			t.replay.keep(o.Voice)
		case rtpmedia.BurstStarted:
			t.stopReplay()
			t.replay.burstStarted()
			t.hearing = t.identify(o.SSRC)
			if t.hearing.CallType > mcptt.Normal {
				t.signal(tone.Emergency)
			}
			t.markBurst(event.VoiceStart{Talker: t.hearing})
		case rtpmedia.BurstEnded:
			if t.hearing.User == "" {
				t.hearing = t.identify(o.SSRC)
			}
			t.markBurst(event.VoiceEnd{
				Talker: t.hearing, Frames: o.Frames, Lost: o.Lost(), Recovered: o.Recovered, Underruns: o.Underruns,
			})
		}
	}
}

func (t *Terminal) markBurst(edge event.Event) {
	t.emit(edge)
	t.out.Playback = append(t.out.Playback, Playback{Edge: edge})
}

func (t *Terminal) signal(which tone.Tone) {
	if t.params.Tones && t.params.Decoder != nil {
		t.stopReplay()
		t.receiver.Signal(which.Samples())
		t.notch.Expect(t.now, which)
	}
}

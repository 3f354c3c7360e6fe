package rtpmedia

import (
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// microphoneStall without audio means that there is no microphone.
	microphoneStall = 200 * time.Millisecond
	// releaseTail is speech from before the release that is still on its way
	// through the sound system.
	releaseTail = 40 * time.Millisecond
	// maxBacklog is five seconds: more than any request waits for an answer.
	maxBacklog = 250
)

// microphone keeps what is said from the press to the release. Speech waits in
// the backlog until the floor is granted, and pauses then shrink the backlog.
type microphone struct {
	heardAt     mono.Time
	from, until mono.Time // the span to keep; from is Never while closed
	pauses      pauseFinder

	aligner aligner
	// framed is set if the present delivery has completed a frame.
	framed bool

	partial []int16
	backlog []spokenFrame
}

type spokenFrame struct {
	samples []int16
	inPause bool
}

func newMicrophone() microphone {
	return microphone{heardAt: mono.LongAgo, from: mono.Never, pauses: newPauseFinder()}
}

func (m *microphone) isOpen() bool { return m.from != mono.Never }

// isLive reports whether more speech can be expected.
func (m *microphone) isLive(now mono.Time) bool { return m.isOpen() && now < m.stallsAt() }

func (m *microphone) stallsAt() mono.Time { return m.heardAt.Add(microphoneStall) }

func (m *microphone) open(now mono.Time) {
	if !m.isOpen() {
		m.from, m.aligner, m.framed = now, aligner{}, false
		m.pauses.quietRun = pauseFrames
	}
	m.until = mono.Never
}

func (m *microphone) discard() {
	m.from, m.partial, m.backlog = mono.Never, nil, nil
}

// close stops listening, and keeps what has been said.
func (m *microphone) close() {
	if len(m.partial) > 0 {
		m.append(make([]int16, pcm.FrameSamples-len(m.partial)))
	}
	m.from = mono.Never
}

// capture takes audio that ends at now, and returns how many frames it completed.
func (m *microphone) capture(now mono.Time, samples []int16) int {
	if m.isOpen() && m.framed && now.Sub(m.heardAt) > sameDelivery {
		m.align()
	}
	m.heardAt = now
	if !m.isOpen() {
		m.pauses.learn(pcm.Level(samples))
		return 0
	}
	// Sound from before the press is blanked rather than cut, so that frames
	// keep ending where the device's buffers end, which is the least delay.
	early := min(len(samples), max(0, len(samples)-pcm.Samples(now.Sub(m.from))))
	completed := m.append(make([]int16, early)) + m.append(samples[early:])
	m.framed = m.framed || completed > 0
	if now >= m.until {
		m.close()
	}
	return completed
}

func (m *microphone) align() {
	m.framed = false
	m.aligner.observe(len(m.partial))
	if m.pauses.quietRun > pauseFrames && m.pauses.isQuiet(pcm.Level(m.partial)) {
		m.partial = m.aligner.correct(m.partial)
	}
}

func (m *microphone) append(samples []int16) (completed int) {
	m.partial = append(m.partial, samples...)
	for len(m.partial) >= pcm.FrameSamples {
		frame := m.partial[:pcm.FrameSamples:pcm.FrameSamples]
		m.partial = m.partial[pcm.FrameSamples:]
		if len(m.backlog) < maxBacklog {
			m.backlog = append(m.backlog, spokenFrame{frame, m.pauses.inPause(frame)})
			completed++
		}
	}
	return completed
}

// next returns the next frame to send, or nil. It skips what it can of a pause
// but leaves the frame before speech, which may hold a soft first consonant,
// and leaves reserve frames for the calls that follow.
func (m *microphone) next(reserve int) []int16 {
	for len(m.backlog) > 1+reserve && m.backlog[0].inPause && m.backlog[1].inPause {
		m.backlog = m.backlog[1:]
	}
	if len(m.backlog) == 0 {
		return nil
	}
	frame := m.backlog[0].samples
	m.backlog = m.backlog[1:]
	return frame
}

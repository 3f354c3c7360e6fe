package rtpmedia

import (
	"cmp"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// Even a short word has fewVowels frames of vowel, whose period moves by leastBend. In flatVowels it always moves.
	fewVowels, leastBend, flatVowels = 8, 3, 10
	// A syllable has ended once it has fallen by syllableDip dB. A motor's sound outlasts longestSyllable frames.
	syllableDip, longestSyllable = 6.0, 35
	// A knock falls by dyingFall dB in each frame, where a vowel first swells or holds.
	dyingFall = 1.5
	// Under blipVowels frames of vowel were a blip, if they die away for blipDying, or if no more follow, as in a gust.
	blipVowels, blipDying = 3, 3
	// Sound this soon after a vowel is speech too.
	consonantFrames = 10
	// phraseGap frames without a vowel, the next may be another talker's.
	phraseGap = 25
	// After doubtGap, vowels that have not proved to be speech were none. A hoarse talker in noise has few.
	doubtGap = 60
)

// A cue is what one frame says of the talker.
type cue uint8

const (
	noCue cue = iota
	vowelCue
	consonantCue
	// blipCue and beepCue withdraw the vowels so far: they were too few, all on one note, or too high.
	blipCue
	beepCue
	pauseCue
	endCue
)

// phrase listens for speech. A vowel is only a hint of it. The proof is a syllable whose pitch
// bends, or a colour that changes, which knocks, beeps, hum and motors do not have.
type phrase struct {
	voicing voicing
	whisper whisper

	isSpeech                  bool
	melody                    melody
	syllable                  syllable
	lastLevel                 float64
	vowels, sinceVowel, dying int
}

// hear takes the next frame, and its level.
func (p *phrase) hear(frame []int16, level float64) cue {
	// Digital silence says nothing about the background.
	vowel := p.voicing.isVowel(frame, level)
	whispered := level > pcm.Floor && p.whisper.isWhisper(frame, p.voicing.shrill)
	switch p.syllable.follow(p.voicing.margin >= vowelMargin, level); {
	case p.syllable.isEndless():
		p.melody = melody{}
	case p.voicing.shrill:
		p.melody.shrill++
	case vowel:
		p.melody.add(p.voicing.period, p.voicing.margin >= clearMargin)
	}
	if p.isSpeech = p.isSpeech || whispered || p.melody.bends() && p.syllable.frames == 0; p.isSpeech && vowel {
		p.whisper.forget()
	}
	if p.dying++; level >= p.lastLevel-dyingFall {
		p.dying = 0
	}
	p.lastLevel = level

	switch p.sinceVowel++; {
	case (vowel || p.voicing.shrill) && !p.isSpeech && (p.melody.isSignal() || p.syllable.isEndless()):
		p.vowels, p.sinceVowel = 0, 0
		return beepCue
	case whispered, vowel && (p.isSpeech || p.dying == 0):
		p.vowels, p.sinceVowel = p.vowels+1, 0
		return vowelCue
	case p.voicing.isDrone():
		// A hum may have passed for this phrase's vowels. Steady noise after them has not.
		p.isSpeech = p.isSpeech && p.sinceVowel > consonantFrames
		return endCue
	case p.wasBlip():
		p.vowels = 0
		return blipCue
	case p.sinceVowel == phraseGap:
		return pauseCue
	case p.sinceVowel == doubtGap:
		return endCue
	case p.sinceVowel <= consonantFrames:
		return consonantCue
	default:
		return noCue
	}
}

func (p *phrase) wasBlip() bool {
	hasDied := p.dying == blipDying && p.sinceVowel <= blipDying+1
	standsAlone := p.vowels > 0 && p.sinceVowel == consonantFrames
	return !p.isSpeech && p.vowels < blipVowels && (hasDied || standsAlone)
}

// restart forgets the phrase, but not the background.
func (p *phrase) restart() { p.isSpeech, p.melody, p.vowels = false, melody{}, 0 }

// syllable is the latest sound that stands out without a dip.
type syllable struct {
	frames int
	peak   float64
}

func (s *syllable) follow(loud bool, level float64) {
	if loud && level > s.peak-syllableDip {
		s.frames, s.peak = s.frames+1, max(s.peak, level)
	} else {
		s.frames, s.peak = 0, level
	}
}

func (s *syllable) isEndless() bool { return s.frames > longestSyllable }

// melody is the pitch of a phrase's vowels. Noise sways that of the ones which are not clear of it.
type melody struct {
	all, clear periods
	shrill     int
}

func (m *melody) add(period int, isClear bool) {
	if m.all.add(period); isClear {
		m.clear.add(period)
	}
}

func (m *melody) bends() bool {
	return m.all.count >= fewVowels && m.clear.longest-m.clear.shortest >= leastBend && !m.isSignal()
}

// isSignal reports whether it is a beep's or a siren's.
func (m *melody) isSignal() bool {
	return m.all.count >= flatVowels && m.all.longest == m.all.shortest || m.shrill >= flatVowels+4*m.all.count
}

type periods struct{ count, shortest, longest int }

func (p *periods) add(period int) {
	p.count, p.shortest, p.longest = p.count+1, min(cmp.Or(p.shortest, period), period), max(p.longest, period)
}

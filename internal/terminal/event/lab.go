package event

import (
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

// These events are only in the logs of scripted tests.

// Run opens a node's log, and says which playing of a scenario it is of.
type Run struct {
	Seed uint64 `json:"seed"`
	// Script is a digest of the nodes and the steps.
	Script string `json:"script"`
	// Conditions is a digest of the links and the positions.
	Conditions string `json:"conditions"`
	// Tuning names the settings that shape the node's part, and are not at their defaults.
	Tuning string `json:"tuning,omitempty"`
	// Scores is set if the node scores the intelligibility of the files that it hears.
	Scores bool `json:"scores,omitempty"`
	// RealLinks is set if the scenario's link conditions were left out.
	RealLinks bool `json:"real_links,omitempty"`
}

// VoiceTrace follows the end of a talk burst, spoken or heard, with its timing.
type VoiceTrace struct {
	SSRC mcptt.SSRC `json:"ssrc"`
	// Own is set for this node's burst, and File if that spoke a recording.
	Own    bool    `json:"own,omitempty"`
	File   bool    `json:"file,omitempty"`
	Pieces []Piece `json:"pieces"`
}

// Piece is an rtpmedia.Piece, with its times counted from the event's.
type Piece struct {
	Sequence  uint16  `json:"sequence"`
	Frames    int     `json:"frames"`
	Recovered int     `json:"recovered,omitempty"`
	Played    uint32  `json:"played,omitempty"`
	Sound     *Millis `json:"sound_ms,omitempty"`
	Wire      *Millis `json:"wire_ms,omitempty"`
}

// PiecesOf converts a trace for an event that happens now.
func PiecesOf(trace rtpmedia.Trace, now mono.Time) []Piece {
	fromNow := func(at mono.Time) *Millis {
		if at == mono.Never {
			return nil
		}
		return new(MillisOf(at.Sub(now)))
	}
	pieces := make([]Piece, len(trace))
	for i, p := range trace {
		pieces[i] = Piece{p.Sequence, p.Frames, p.Recovered, p.Played, fromNow(p.Sound), fromNow(p.Wire)}
	}
	return pieces
}

// Intelligibility scores the frames of a burst that were played, against the file that was spoken.
type Intelligibility struct {
	SSRC mcptt.SSRC `json:"ssrc"`
	// Sequence is that of the first of them.
	Sequence uint16  `json:"sequence"`
	Frames   int     `json:"frames"`
	ESTOI    float64 `json:"estoi"`
}

// RoundTrip is the time to a member and back, which needs no agreement of clocks.
type RoundTrip struct {
	User mcptt.UserID `json:"user"`
	// Time is the least that was seen, and Longest the most.
	Time    Millis `json:"rtt_ms"`
	Longest Millis `json:"longest_ms"`
}

// Name implements Event.
func (Run) Name() string             { return "run" }
func (VoiceTrace) Name() string      { return "voice_trace" }
func (Intelligibility) Name() string { return "intelligibility" }
func (RoundTrip) Name() string       { return "round_trip" }

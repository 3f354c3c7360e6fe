package rtpmedia

// Span is an unbroken piece of a talk burst, by its sequence numbers, and how many of its packets were played.
type Span struct{ First, Last, Played uint16 }

// Frames returns its length.
func (s Span) Frames() int { return int(s.Last-s.First) + 1 }

// Contains reports whether a packet lies in it.
func (s Span) Contains(sequence uint16) bool { return sequence-s.First <= s.Last-s.First }

// Loss returns the share that was not played.
func (s Span) Loss() float64 { return max(0, 1-float64(s.Played)/float64(s.Frames())) }

// add takes the next packet that is played.
func (s *Span) add(sequence uint16) {
	if s.Played == 0 {
		s.First = sequence
	}
	s.Last = sequence
	s.Played++
}

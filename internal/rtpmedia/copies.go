package rtpmedia

// MaxCopies is the most earlier frames that one packet repeats.
const MaxCopies = 3

// Redundancy is how many copies of each frame follow it. The zero value follows the listeners' reports.
type Redundancy struct {
	Fixed  bool
	Copies int
}

package rtpmedia

// MaxGain is the most that speech is turned up or down, in dB.
const MaxGain = 40

// Gain is how a talker's level is set. The zero value follows the talker.
type Gain struct {
	Fixed    bool
	Decibels float64
}

package timeline

import "fmt"

// Metric is something that is measured in a run.
type Metric uint8

// The metrics. Those up to Overlap are of floor control, and the rest of the voice on each link.
const (
	AccessTime Metric = iota
	QueueWait
	HandOver
	Overlap
	Delay
	NetworkDelay
	FirstVoice
	Loss
	Delivered
	Intelligibility
	metricCount
)

// Metrics lists them all.
func Metrics() (all []Metric) {
	for m := range metricCount {
		all = append(all, m)
	}
	return all
}

// Meaning says what a metric is.
type Meaning struct {
	// Key names it in files, and Label to people.
	Key, Label, Includes string
	// Unit is "ms", "%" for a share from 0 to 1, or empty for a score.
	Unit           string
	HigherIsBetter bool
	// Negligible is the largest difference that does not matter, however sure it is.
	Negligible float64
}

var meanings = [metricCount]Meaning{
	AccessTime: {"access", "access time", "From a press to the floor, for presses that were not queued.", "ms", false, 10},
	QueueWait:  {"queue_wait", "wait in queue", "From a press to the floor, for presses that waited for another talker.", "ms", false, 50},
	HandOver:   {"hand_over_gap", "hand-over gap", "The dead air between a talker and one who was waiting.", "ms", false, 10},
	Overlap:    {"overlap", "two talkers", "How long two nodes had the floor at once, each time that they did. Sweeps and comparisons take the total of a run.", "ms", false, 10},
	Delay: {
		"delay", "mouth to ear",
		"From speech entering the talker's daemon to its turn in the listener's queue for the speaker. It includes framing, the codec, the network and the wait for late packets, and no sound card.",
		"ms", false, 10,
	},
	NetworkDelay: {
		"network_delay", "network delay", "The time that voice packets take from the talker's daemon to the listener's: the least in each 640 ms of speech.", "ms", false, 10,
	},
	FirstVoice: {"first_voice", "press to voice", "From a press that was not queued to the listener starting on its voice.", "ms", false, 10},
	Loss:       {"loss", "voice lost", "The share of voice packets that were sent and did not arrive in time, before any was rebuilt.", "%", false, 0.01},
	Delivered:  {"delivered", "bursts delivered", "The share of talk bursts of which the listener played at least 80 %, counting what it rebuilt.", "%", true, 0.01},
	Intelligibility: {
		"intelligibility", "intelligibility",
		"ESTOI, from 0 to 1, of the decoded speech against as much of the file as the talker sent. What was sent and never played counts as 0.", "", true, 0.01,
	},
}

// Meaning describes the metric.
func (m Metric) Meaning() Meaning { return meanings[m] }

// IsTime reports whether its values are milliseconds.
func (m Metric) IsTime() bool { return meanings[m].Unit == "ms" }

// Format writes a value with its unit.
func (m Metric) Format(value float64) string {
	switch meanings[m].Unit {
	case "ms":
		return fmt.Sprintf("%.1f ms", value)
	case "%":
		return fmt.Sprintf("%.1f %%", 100*value)
	default:
		return fmt.Sprintf("%.3f", value)
	}
}

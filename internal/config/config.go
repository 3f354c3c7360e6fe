// Package config turns a file, the environment and flags into checked settings.
package config

import (
	"crypto/sha256"
	"net/netip"
	"os"
	"os/user"
	"strings"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway/radio"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/opus"
	"mcpttd/internal/terminal/impair"
)

// Config is the effective settings. Each is explained in settings.go.
type Config struct {
	// Floor also holds the user's and the group's part in floor control.
	Floor               floorctl.Params
	TransmitTimeout     time.Duration
	TransmissionWarning time.Duration

	SSRC     mcptt.SSRC
	Group    Group
	Sidelink Sidelink
	Calls    Calls
	Server   Server
	Audio    Audio
	Panel    Panel
	Control  Control
	// ScanGroups is for a scanner that is given none.
	ScanGroups []string
	// MetricsAddress is empty if metrics are off.
	MetricsAddress string
	Log            Log

	// Warnings are settings that work but go against a recommendation.
	Warnings yamlfile.Problems
}

// Group says where the group is on the network.
type Group struct {
	ID                             string
	Address                        netip.Addr
	MediaPort, FloorPort, CallPort uint16
	CallControl                    string
	KeyFile                        string
	Presence                       bool
	// Addresses and ReceiveOnly are from the member list. A port of 0 means CallPort.
	Addresses   map[mcptt.UserID]netip.AddrPort
	ReceiveOnly map[mcptt.UserID]bool
	// Named is set if the user chose the group, and did not leave it to the default.
	Named bool
}

// Sidelink says how to reach it.
type Sidelink struct {
	Interface   string
	TTL         int
	Period      time.Duration
	Rejoin      time.Duration
	Emulate     impair.Emulation
	UnicastPort uint16
}

// Calls is off-network call control.
type Calls struct {
	callctl.Params
	Answer   string
	HangTime time.Duration
}

// Server is on-network floor control, for a client and for the server itself.
type Server struct {
	// Address is empty off-network.
	Address, Listen              string
	Open, Broadcast              bool
	Retry, HangTime, T3, T7, T55 time.Duration
}

// Audio is the sound devices, and how voice is sent.
type Audio struct {
	Input, Output string
	// Gateway is set for a daemon whose voice goes to a bridge or a scanner.
	Gateway bool
	// Microphone is MicrophoneOpen or MicrophoneOnPress.
	Microphone string
	// Volume is the speaker's at the start, in percent.
	Volume        int
	BitRate       int
	Gain          rtpmedia.Gain
	Redundancy    rtpmedia.Redundancy
	Tones         bool
	RecordDir     string
	RecordMaxSize int64
}

// Panel is a handset's buttons and its indicator.
type Panel struct {
	Button, EmergencyButton Button
	Indicator               Indicator
	// Squelch is set if Button is a radio's squelch, and not a person's.
	Squelch bool
	VOX     radio.VOX

	SelectButton, ReplayButton Button
}

// Button is a key of an input device, a line, or several of those.
type Button struct {
	Device        string
	Key           KeyCode
	GPIO          Line
	Serial, CM108 Pin
	ActiveLow     bool
	Debounce      time.Duration
}

// usualButton closes its line to ground.
var usualButton = Button{ActiveLow: true, Debounce: 10 * time.Millisecond}

// Indicator is an output line.
type Indicator struct {
	GPIO          Line
	Serial, CM108 Pin
	ActiveLow     bool
	Follows       string
	// Keying is zero for a lamp.
	radio.Keying
}

// Control places the control socket.
type Control struct {
	Socket    string
	UnixGroup string
}

// Log sets up the daemon's log.
type Log struct {
	Level, Format string
}

// DefaultServer is where a server listens unless it is told otherwise.
const DefaultServer = "127.0.0.1:" + serverPort

// defaults leaves out what derive works out from other settings.
func defaults() *Config {
	return &Config{
		Floor: floorctl.Params{
			User:                defaultUser(),
			MaxPriority:         255,
			EmergencyPreemption: true,
			Queueing:            true,
			QueueSize:           10,
			T203:                4 * time.Second,
			T230:                10 * time.Minute,
			T233:                3 * time.Second,
			C201:                3,
			C204:                3,
			C205:                4,
		},
		TransmitTimeout:     30 * time.Second,
		TransmissionWarning: 3 * time.Second,

		Group:    Group{ID: "default", MediaPort: 20000, FloorPort: 20002, CallPort: callmsg.Port, CallControl: "standing", Presence: true},
		Sidelink: Sidelink{Interface: "auto", TTL: 1, Period: 40 * time.Millisecond, Rejoin: 1500 * time.Millisecond, UnicastPort: 20004},
		Calls: Calls{Answer: "auto", HangTime: 30 * time.Second, Params: callctl.Params{
			Refresh: 10 * time.Second, AnswerTime: 30 * time.Second,
			MaxDuration: time.Hour, EmergencyTime: 5 * time.Minute, MaxBroadcast: 5 * time.Minute,
		}},
		Server: Server{
			Listen: DefaultServer, Retry: 250 * time.Millisecond, HangTime: 30 * time.Second,
			T3: time.Second, T7: time.Second, T55: 2 * time.Second,
		},
		Audio: Audio{
			Input: "auto", Output: "auto", Microphone: MicrophoneOpen, Volume: NormalVolume, BitRate: opus.DefaultBitRate,
			Tones: true, RecordMaxSize: 1e9,
		},
		Panel: Panel{
			Button: usualButton, EmergencyButton: usualButton, Indicator: Indicator{Follows: "receiving"},
			SelectButton: usualButton, ReplayButton: usualButton,
			VOX: radio.VOX{Level: -45, Hang: time.Second},
		},
		Log: Log{Level: "info", Format: "text"},
	}
}

func defaultUser() mcptt.UserID {
	login := "user"
	if current, err := user.Current(); err == nil {
		// Windows puts the domain first.
		login = current.Username[strings.LastIndex(current.Username, `\`)+1:]
	}
	host, _ := os.Hostname()
	if id, err := mcptt.ParseUserID(strings.ReplaceAll(login+"@"+host, " ", ".")); err == nil && host != "" {
		return id
	}
	return "sip:user@localhost"
}

// GroupAddress maps a group's name into 239.192.0.0/14. Members of every release
// must agree on it, so the mapping never changes.
func GroupAddress(id string) netip.Addr {
	sum := sha256.Sum256([]byte(id))
	return netip.AddrFrom4([4]byte{239, 192 | sum[0]&3, sum[1], sum[2]})
}

package config

import (
	"math"
	"time"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/rtpmedia/opus"
)

// setting joins a key to its field.
type setting struct {
	key string
	value
}

// The standard's maxima (table 11.1.2-1).
const (
	maxT203 = 6 * time.Second
	maxT233 = 5 * time.Second
)

// maxEmulatedDelay keeps a node's own echoes recent enough for it to know them.
const maxEmulatedDelay = 2 * time.Second

// settings lists every key in the order shown to users. docs/settings.md
// explains them, and a test keeps the two in step.
func (c *Config) settings() []setting {
	const day = 24 * time.Hour
	floor, emulate := &c.Floor, &c.Sidelink.Emulate
	button, emergency, indicator := &c.Panel.Button, &c.Panel.EmergencyButton, &c.Panel.Indicator
	selector, replay := &c.Panel.SelectButton, &c.Panel.ReplayButton
	timer := func(field *time.Duration) value { return duration(field, time.Millisecond, day) }
	return []setting{
		{"user.id", userID(&floor.User)},
		{"user.priority", integer(&floor.Priority, 0, 255)},
		{"user.ssrc", integer(&c.SSRC, 0, math.MaxUint32)},
		{"user.organization", optionalName(&c.Calls.Organization)},

		{"group.id", name(&c.Group.ID)},
		{"group.address", multicastAddress(&c.Group.Address)},
		{"group.media_port", integer(&c.Group.MediaPort, 1, math.MaxUint16)},
		{"group.floor_port", integer(&c.Group.FloorPort, 1, math.MaxUint16)},
		{"group.call_port", integer(&c.Group.CallPort, 1, math.MaxUint16)},
		{"group.presence", boolean(&c.Group.Presence)},
		{"group.queueing", boolean(&floor.Queueing)},
		{"group.queue_size", integer(&floor.QueueSize, 1, int64(floormsg.MaxPosition))},
		{membersSetting, members(c)},
		{keyFileSetting, keyFile(&c.Group.KeyFile)},
		{"group.call_control", choice(&c.Group.CallControl, "standing", "announced")},

		{"sidelink.interface", name(&c.Sidelink.Interface)},
		{"sidelink.ttl", integer(&c.Sidelink.TTL, 0, 255)},
		{"sidelink.period", duration(&c.Sidelink.Period, time.Millisecond, time.Second)},
		{"sidelink.rejoin", duration(&c.Sidelink.Rejoin, 0, day)},
		{"sidelink.unicast_port", integer(&c.Sidelink.UnicastPort, 0, math.MaxUint16)},
		{"sidelink.emulate.scheduling", boolean(&emulate.Scheduling)},
		{"sidelink.emulate.half_duplex", boolean(&emulate.HalfDuplex)},
		{"sidelink.emulate.loss", scalar(&emulate.Loss, yamlfile.Fraction, asIs)},
		{"sidelink.emulate.delay", duration(&emulate.Delay, 0, maxEmulatedDelay)},
		{"sidelink.emulate.jitter", duration(&emulate.Jitter, 0, maxEmulatedDelay)},

		{"floor.profile", enumerated(&floor.Profile)},
		{"floor.transmit_timeout", duration(&c.TransmitTimeout, time.Millisecond, 2*day)},
		{"floor.transmission_warning", duration(&c.TransmissionWarning, 0, day)},
		{"floor.grant_duration", wholeSeconds(&floor.GrantDuration)},
		{"floor.max_priority", integer(&floor.MaxPriority, 0, 255)},
		{"floor.emergency_preemption", boolean(&floor.EmergencyPreemption)},
		{"floor.t201", timer(&floor.T201)},
		{"floor.t203", duration(&floor.T203, time.Millisecond, maxT203)},
		{"floor.t204", timer(&floor.T204)},
		{"floor.t205", timer(&floor.T205)},
		{"floor.t206", duration(&floor.T206, time.Millisecond, 2*day)},
		{"floor.t207", duration(&floor.T207, 0, day)},
		{"floor.t230", timer(&floor.T230)},
		{"floor.t233", duration(&floor.T233, time.Millisecond, maxT233)},
		{"floor.c201", integer(&floor.C201, 1, 255)},
		{"floor.c204", integer(&floor.C204, 1, 255)},
		{"floor.c205", integer(&floor.C205, 1, 255)},

		{"call.answer", choice(&c.Calls.Answer, "auto", "manual")},
		{"call.answer_time", duration(&c.Calls.AnswerTime, time.Second, time.Minute)},
		{"call.confirm", boolean(&c.Calls.Confirm)},
		{"call.hang_time", timer(&c.Calls.HangTime)},
		{"call.max_duration", duration(&c.Calls.MaxDuration, time.Second, day)},
		{"call.max_broadcast", duration(&c.Calls.MaxBroadcast, time.Second, day)},
		{"call.emergency_timeout", duration(&c.Calls.EmergencyTime, time.Second, day)},
		{"call.refresh", duration(&c.Calls.Refresh, time.Second, time.Minute)},
		{"call.tfg1", timer(&c.Calls.TFG1)},

		{"server.address", scalar(&c.Server.Address, parseServer, asIs)},
		{"server.listen", scalar(&c.Server.Listen, parseListen, asIs)},
		{"server.open", boolean(&c.Server.Open)},
		{"server.broadcast", boolean(&c.Server.Broadcast)},
		{"server.hang_time", timer(&c.Server.HangTime)},
		{"server.retry", timer(&c.Server.Retry)},
		{"server.t3", timer(&c.Server.T3)},
		{"server.t7", timer(&c.Server.T7)},
		{"server.t55", timer(&c.Server.T55)},

		{"audio.input", device(&c.Audio.Input)},
		{"audio.output", device(&c.Audio.Output)},
		{"audio.gateway", boolean(&c.Audio.Gateway)},
		{"audio.microphone", choice(&c.Audio.Microphone, MicrophoneOpen, MicrophoneOnPress)},
		{"audio.gain", scalar(&c.Audio.Gain, parseGain, showGain)},
		{"audio.volume", scalar(&c.Audio.Volume, parseVolume, showVolume)},
		{"audio.bitrate", integer(&c.Audio.BitRate, opus.MinBitRate, opus.MaxBitRate)},
		{"audio.redundancy", scalar(&c.Audio.Redundancy, parseRedundancy, showRedundancy)},
		{"audio.tones", boolean(&c.Audio.Tones)},
		{"audio.record_dir", path(&c.Audio.RecordDir)},
		{"audio.record_max_size", scalar(&c.Audio.RecordMaxSize, parseSize, showSize)},

		{"button.device", path(&button.Device)},
		{"button.key", enumerated(&button.Key)},
		{"button.gpio", enumerated(&button.GPIO)},
		{"button.serial", pin(&button.Serial, "/dev/ttyUSB0", "dcd", "cts", "dsr", "ri")},
		{"button.cm108", pin(&button.CM108, "/dev/cm108", "volume_down", "volume_up")},
		{"button.active_low", boolean(&button.ActiveLow)},
		{"button.debounce", duration(&button.Debounce, 0, time.Second)},
		{"button.squelch", boolean(&c.Panel.Squelch)},
		{"button.vox", boolean(&c.Panel.VOX.On)},
		{"button.vox_level", scalar(&c.Panel.VOX.Level, parseLevel, showLevel)},
		{"button.vox_hang", duration(&c.Panel.VOX.Hang, 200*time.Millisecond, 10*time.Second)},

		{"emergency_button.device", path(&emergency.Device)},
		{"emergency_button.key", enumerated(&emergency.Key)},
		{"emergency_button.gpio", enumerated(&emergency.GPIO)},
		{"emergency_button.active_low", boolean(&emergency.ActiveLow)},
		{"emergency_button.debounce", duration(&emergency.Debounce, 0, time.Second)},

		{"indicator.gpio", enumerated(&indicator.GPIO)},
		{"indicator.serial", pin(&indicator.Serial, "/dev/ttyUSB0", "rts", "dtr", "rts+dtr")},
		{"indicator.cm108", pin(&indicator.CM108, "/dev/cm108", "gpio3", "gpio1", "gpio2", "gpio4", "gpio5", "gpio6", "gpio7", "gpio8")},
		{"indicator.active_low", boolean(&indicator.ActiveLow)},
		{"indicator.follows", choice(&indicator.Follows, "receiving", "talking")},
		{"indicator.lead", duration(&indicator.Lead, 0, 5*time.Second)},
		{"indicator.tail", duration(&indicator.Tail, 0, 5*time.Second)},
		{"indicator.deaf", duration(&indicator.Deaf, 0, 10*time.Second)},
		{"indicator.limit", duration(&indicator.Limit, 0, time.Hour)},

		{"select_button.device", path(&selector.Device)},
		{"select_button.key", enumerated(&selector.Key)},
		{"select_button.gpio", enumerated(&selector.GPIO)},
		{"select_button.active_low", boolean(&selector.ActiveLow)},
		{"select_button.debounce", duration(&selector.Debounce, 0, time.Second)},

		{"replay_button.device", path(&replay.Device)},
		{"replay_button.key", enumerated(&replay.Key)},
		{"replay_button.gpio", enumerated(&replay.GPIO)},
		{"replay_button.active_low", boolean(&replay.ActiveLow)},
		{"replay_button.debounce", duration(&replay.Debounce, 0, time.Second)},

		{"scan.groups", nameList(&c.ScanGroups)},

		{"control.socket", path(&c.Control.Socket)},
		{"control.unix_group", optionalName(&c.Control.UnixGroup)},

		{"metrics.address", scalar(&c.MetricsAddress, parseMetrics, asIs)},

		{"log.level", choice(&c.Log.Level, "debug", "info", "warn", "error")},
		{"log.format", choice(&c.Log.Format, "text", "json")},
	}
}

// Keys lists every setting.
func Keys() (keys []string) {
	for _, s := range new(Config).settings() {
		keys = append(keys, s.key)
	}
	return keys
}

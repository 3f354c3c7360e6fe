package audio

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	amixerInterval = 2 * time.Second
	amixerTimeout  = 10 * time.Second
	// silentDB is where a slider at 0% counts as off. On many cards 0% is only the least gain.
	silentDB = -60
)

// alsaPath names the controls that sound passes in one direction. A card has many
// others, which are muted as a matter of course.
type alsaPath struct {
	direction string
	// main is in the way of all the sound. Of the others, any one may be in use.
	main   string
	others []string
	unmute string
}

var alsaPaths = map[string]alsaPath{
	"p": {"Playback", "Master", []string{"PCM", "Speaker", "Headphone", "Headset"}, "unmute"},
	"c": {"Capture", "Capture", []string{"Mic", "Headset"}, "cap"},
}

var (
	// controlName takes only names that are safe to paste into a shell, in quotes.
	controlName = regexp.MustCompile(`(?m)^Simple mixer control '([\w /+-]+)',0$`)
	// firstPCM leaves out a card's further devices, such as HDMI, which bypass its controls.
	firstPCM = regexp.MustCompile(`^/dev/snd/pcmC(\d+)D0([pc])$`)
	// channelState matches "Playback 0 [0%] [-65.25dB] [off]", in which each part is optional.
	channelState = regexp.MustCompile(`(Playback|Capture)(?: -?\d+ \[(\d+)%\])?(?: \[(-?[\d.]+)dB\])?(?: \[(on|off)\])?`)
)

// alsaCard is the file of a card's device, or empty for a plug-in that has no card.
type alsaCard string

// card goes by the file that the program has open, since a device's name can stand for any card, or for none.
func (p *alsaProcess) card() alsaCard {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", p.command.Process.Pid))
	for _, file := range files {
		if target, _ := os.Readlink(file); strings.HasPrefix(target, "/dev/snd/pcm") {
			return alsaCard(target)
		}
	}
	return ""
}

func (*alsaProcess) askAgain() (time.Duration, <-chan struct{}) { return amixerInterval, nil }

func (p *alsaProcess) mute(ctx context.Context) (Mute, error) { return p.card().mute(ctx) }

func (c alsaCard) mute(ctx context.Context) (Mute, error) {
	if match := firstPCM.FindStringSubmatch(string(c)); match != nil {
		return alsaPaths[match[2]].ask(ctx, match[1])
	}
	return Mute{}, nil
}

func (path alsaPath) ask(ctx context.Context, card string) (Mute, error) {
	ctx, cancel := context.WithTimeout(ctx, amixerTimeout)
	defer cancel()
	command := exec.CommandContext(ctx, "amixer", "--card", card, "scontents")
	command.Env = append(os.Environ(), "LC_ALL=C")
	listing, err := command.Output()
	return path.judge(card, string(listing)), err
}

// judge goes by the main control, or else the others, or else whatever the card has.
func (path alsaPath) judge(card, listing string) Mute {
	var all []string
	for _, match := range controlName.FindAllStringSubmatch(listing, -1) {
		all = append(all, match[1])
	}
	for _, names := range [][]string{{path.main}, path.others, all} {
		var off []string
		for _, name := range names {
			if found, silent := path.control(listing, name); silent {
				off = append(off, name)
			} else if found {
				return Mute{}
			}
		}
		if len(off) > 0 {
			return Mute{
				Cause: "is muted or at volume 0 in the mixer of sound card " + card,
				Cure:  fmt.Sprintf("run: amixer -c %s set '%s' %s 80%% %s", card, off[0], strings.ToLower(path.direction), path.unmute),
			}
		}
	}
	return Mute{}
}

// control reports whether a control acts in this direction, and whether it silences every channel.
func (path alsaPath) control(listing, name string) (found, silent bool) {
	_, text, _ := strings.Cut(listing, "Simple mixer control '"+name+"',0\n")
	text, _, _ = strings.Cut(text, "Simple mixer control")
	for _, match := range channelState.FindAllStringSubmatch(text, -1) {
		direction, percent, gain, onOff := match[1], match[2], match[3], match[4]
		if direction != path.direction || percent+onOff == "" {
			continue
		}
		db, err := strconv.ParseFloat(gain, 64)
		atZero := percent == "0" && err == nil && db <= silentDB
		if onOff != "off" && !atZero {
			return true, false
		}
		found = true
	}
	return found, found
}

package presence

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"mcpttd/internal/mcptt/mono"
)

// Code names a kind of warning.
type Code string

// The codes.
const (
	Alone         Code = "alone"
	Unheard       Code = "unheard"
	Mismatch      Code = "mismatch"
	DuplicateUser Code = "duplicate_user"
	NoVoice       Code = "no_voice"
	SlowLink      Code = "slow_link"
)

// Warning raises or changes a warning, or clears it if the message is empty.
type Warning struct {
	Code    Code
	Message string
}

const (
	// A finding must stand for grace before the user is told, and a warning stands for at least minStay.
	grace, minStay = 3 * time.Second, 5 * time.Second
	// aloneGrace lets a member restart without a warning.
	aloneGrace = 4 * time.Second
	// maxNamed keeps a warning short.
	maxNamed = 3
)

type warnings map[Code]*warning

type warning struct {
	told, found     string
	toldAt, foundAt mono.Time
}

func (p *Presence) review() {
	p.consider(Alone, p.findAlone(), aloneGrace)
	p.consider(Unheard, p.findUnheard(), grace)
	p.consider(Mismatch, p.findMismatch(), grace)
	p.consider(DuplicateUser, p.findDuplicate(), grace)
	p.consider(NoVoice, p.findNoVoice(), 0)
	p.consider(SlowLink, p.findSlowLink(), 0)
}

func (p *Presence) consider(code Code, found string, grace time.Duration) {
	w := p.warnings[code]
	if w == nil {
		w = &warning{toldAt: mono.LongAgo}
		p.warnings[code] = w
	}
	if (found == "") != (w.found == "") {
		w.foundAt = p.now
	}
	w.found = found
	waits := w.told == "" && p.now.Sub(w.foundAt) < grace || w.told != "" && code != Alone && p.now.Sub(w.toldAt) < minStay
	if found != w.told && !waits {
		w.told, w.toldAt = found, p.now
		p.emit(Warning{code, found})
	}
}

func (p *Presence) findAlone() string {
	switch {
	case !p.IsAlone(p.now):
		return ""
	case p.params.Relayed:
		return "nobody else is connected to the server; check that the others use the same --server"
	default:
		return "nobody else is here; check that the others are on, with the same group name, key and network, " +
			"and that this machine's firewall lets their packets in"
	}
}

func (p *Presence) findUnheard() string {
	deaf := p.names(func(m *Member) bool { return m.deafSince != mono.Never && m.heardAt.Sub(m.deafSince) >= p.deafGrace(m) })
	missesMyVoice := func(m *Member) bool { return m.NoVoice == p.ssrc && m.settings.MediaPort == p.params.MediaPort }
	switch blocked := p.names(missesMyVoice); {
	case deaf != "" && !p.params.Silent && p.params.Relayed:
		return fmt.Sprintf("you are not heard by %s; check that member's link to the server", deaf)
	case deaf != "" && !p.params.Silent:
		return fmt.Sprintf("you are not heard by %s; check the firewall there, and that the network carries multicast both ways", deaf)
	case blocked == "":
		return ""
	case len(p.members) > 1 && p.count(missesMyVoice) == len(p.members):
		return fmt.Sprintf("your voice reaches nobody; let UDP port %d out of this machine and through the network", p.params.MediaPort)
	default:
		return fmt.Sprintf("your voice does not reach %s; open UDP port %d in the firewall there", blocked, p.params.MediaPort)
	}
}

// deafGrace lets reports be lost without a warning. In a large group they are rare, and meeting takes a few.
func (p *Presence) deafGrace(m *Member) time.Duration {
	if size := p.sizeAsSeenWith(m); size > smallGroup {
		return missedReports * interval(size, m.size)
	}
	return grace + minInterval
}

func (p *Presence) findNoVoice() string {
	talker, port := cmp.Or(p.voiceless.User.Name(), "a member"), p.params.MediaPort
	switch missedToo := p.count(func(m *Member) bool { return m.NoVoice == p.voiceless.SSRC }); {
	case p.voiceless.SSRC == 0:
		return ""
	case missedToo > 0 && missedToo >= len(p.members)-1:
		return fmt.Sprintf("%s talked, but no voice arrived here or anywhere; let UDP port %d out of that machine and through the network", talker, port)
	default:
		return fmt.Sprintf("%s talked, but no voice arrived; open UDP port %d in this machine's firewall", talker, port)
	}
}

func (p *Presence) findMismatch() string {
	if p.params.Relayed {
		return ""
	}
	mine := p.params.Settings
	i := slices.IndexFunc(p.members, func(m *Member) bool { return m.settings != mine })
	if i < 0 {
		return ""
	}
	theirs := p.members[i].settings
	var differences []string
	differ := func(setting string, there, here any) {
		if there != here {
			differences = append(differences, fmt.Sprintf("%s is %v there and %v here", setting, there, here))
		}
	}
	differ("sidelink.period", theirs.Period, mine.Period)
	differ("group.call_control", theirs.callControl(), mine.callControl())
	differ("group.media_port", theirs.MediaPort, mine.MediaPort)
	differ("group.call_port", theirs.CallPort, mine.CallPort)
	who := p.names(func(m *Member) bool { return m.settings == theirs })
	return fmt.Sprintf("the settings of %s differ: %s; make them the same on all members", who, strings.Join(differences, ", "))
}

func (s Settings) callControl() string {
	if s.Announced {
		return "announced"
	}
	return "standing"
}

func (p *Presence) isRecent(at mono.Time) bool { return p.now.Sub(at) < timeout(p.size(), p.lastSize) }

func (p *Presence) findDuplicate() string {
	if p.byUser[p.params.User] != nil {
		return fmt.Sprintf("another node is also called %s; give each its own name with --user", p.params.User.Name())
	}
	if shared := p.names(func(m *Member) bool { return p.isRecent(m.sharedAt) }); shared != "" {
		return fmt.Sprintf("two nodes are called %s; give each its own name with --user", shared)
	}
	return ""
}

func (p *Presence) count(match func(*Member) bool) (count int) {
	for _, m := range p.members {
		if match(m) {
			count++
		}
	}
	return count
}

// names lists the members who match, or is empty.
func (p *Presence) names(match func(*Member) bool) string {
	var names []string
	for _, m := range p.members {
		if match(m) {
			names = append(names, m.User.Name())
		}
	}
	if slices.Sort(names); len(names) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNamed], ", "), len(names)-maxNamed)
	}
	return strings.Join(names, ", ")
}

package lobby

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

const (
	// maxNeighbours bounds a table that the network fills.
	maxNeighbours = 16
	// A neighbour is remembered through two lost questions or answers in a row.
	shortMemory, longMemory = 4 * lastInterval, 5 * groupInterval
)

// Neighbour is another group with a similar name.
type Neighbour struct {
	Group Group
	// User is one of its members, and the only one if Alone is set.
	User  mcptt.UserID
	Alone bool
}

// IsMistake reports whether the two groups were probably meant to be one. Groups
// that both have members are apart on purpose, like ops1 and ops2, unless nobody
// could tell their names apart.
func (n Neighbour) IsMistake(own Group, alone bool) bool {
	return alone || n.Alone || (n.Group.Name != own.Name && asSpoken(n.Group.Name) == asSpoken(own.Name))
}

// Explain names the member, the difference and the cure. A node that is alone is
// the one to change.
func (n Neighbour) Explain(own Group, alone bool) string {
	who := n.User.Name()
	difference, theirs, ours := compare(n.Group, own)
	switch {
	case alone && !n.Alone:
		return fmt.Sprintf("%s is in %s; to join them, restart with %s", who, difference, theirs)
	case n.Alone && !alone:
		return fmt.Sprintf("%s is alone in %s; to join you, %[1]s must restart with %[3]s", who, difference, ours)
	default:
		return fmt.Sprintf("%s is in %s; to be in one group, restart with %s, or have them use %s", who, difference, theirs, ours)
	}
}

// compare describes their group by how it differs from ours, and gives the settings that join each.
func compare(their, our Group) (difference, theirs, ours string) {
	show := func(g Group) string { return fmt.Sprintf("the group name %q", g.Name) }
	difference = fmt.Sprintf("the group %q, not %q", their.Name, our.Name)
	switch {
	case their.Name == our.Name && their.Address != our.Address:
		difference = fmt.Sprintf("a group %q at another address", their.Name)
		show = func(g Group) string { return "group.address " + g.Address.String() }
	case their.Name == our.Name:
		difference = fmt.Sprintf("a group %q on other ports", their.Name)
		show = func(g Group) string { return portsThatDiffer(g, their, our) }
	case norm.NFKC.String(their.Name) == norm.NFKC.String(our.Name):
		// Typing the name again would give the same bytes, but a settings file takes these escapes.
		difference = fmt.Sprintf("a group %q that looks the same but has other Unicode characters", their.Name)
		show = func(g Group) string { return fmt.Sprintf("group.id: %+q in the settings file", g.Name) }
	case strings.EqualFold(their.Name, our.Name):
		difference += " (letter case matters)"
	}
	return difference, show(their), show(our)
}

func portsThatDiffer(shown, a, b Group) string {
	var settings []string
	for i, key := range []string{"group.media_port", "group.floor_port", "group.call_port"} {
		if a.Ports[i] != b.Ports[i] {
			settings = append(settings, fmt.Sprint(key, " ", shown.Ports[i]))
		}
	}
	return strings.Join(settings, " and ")
}

// neighbours are in the order in which they were first heard.
type neighbours []remembered

type remembered struct {
	Neighbour
	namedAt, until mono.Time
}

// hear reports whether the neighbour is new. It is heard often while either side asks for being alone.
func (ns *neighbours) hear(now mono.Time, n Neighbour, often bool) (isNew bool) {
	*ns = slices.DeleteFunc(*ns, func(r remembered) bool { return r.until <= now })
	heard := remembered{n, now, now.Add(longMemory)}
	if often {
		heard.until = now.Add(shortMemory)
	}
	i := slices.IndexFunc(*ns, func(r remembered) bool { return r.Group == n.Group })
	if i < 0 {
		if len(*ns) < maxNeighbours {
			*ns = append(*ns, heard)
		}
		return true
	}
	// A different member answers each time, and the warning should not change with it.
	if known := (*ns)[i]; !n.Alone && now.Sub(known.namedAt) < longMemory {
		heard.User, heard.namedAt = known.User, known.namedAt
	}
	(*ns)[i] = heard
	return false
}

func (ns *neighbours) remove(g Group) {
	*ns = slices.DeleteFunc(*ns, func(r remembered) bool { return r.Group == g })
}

func (ns *neighbours) current(now mono.Time) (current []Neighbour) {
	for _, r := range *ns {
		if now < r.until {
			current = append(current, r.Neighbour)
		}
	}
	return current
}

package lobby

import (
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Group is what members must agree on to hear each other.
type Group struct {
	Name    string
	Address netip.Addr
	// Ports are those for voice, floor messages and call control.
	Ports [3]uint16
}

// resembles reports whether one name could be a slip for the other.
func (g Group) resembles(other Group) bool {
	// Shorter names differ by this much on purpose, as A and B do.
	const lengthForOneSlip, lengthForTwoSlips = 3, 8
	a, b := skeleton(g.Name), skeleton(other.Name)
	slips := 0
	switch length := max(len(a), len(b)); {
	case length >= lengthForTwoSlips:
		slips = 2
	case length >= lengthForOneSlip:
		slips = 1
	}
	return isSwap(a, b) || levenshtein.ComputeDistance(string(a), string(b)) <= slips
}

// asSpoken is the same for names that differ only in letter case, spacing or Unicode form.
func asSpoken(name string) string {
	return strings.Join(strings.Fields(cases.Fold().String(norm.NFKD.String(name))), " ")
}

// skeleton also leaves out accents, spaces and punctuation.
func skeleton(name string) []rune {
	return slices.DeleteFunc([]rune(asSpoken(name)), func(r rune) bool {
		return unicode.In(r, unicode.Mn, unicode.Zs, unicode.P)
	})
}

// isSwap reports whether two adjacent letters have changed places, which is one slip but two edits.
func isSwap(a, b []rune) bool {
	for i := 0; len(a) == len(b) && i+1 < len(a); i++ {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && slices.Equal(a[i+2:], b[i+2:])
		}
	}
	return false
}

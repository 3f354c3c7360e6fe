package gateway

import (
	"errors"
	"fmt"

	"mcpttd/internal/mcptt/mono"
)

// Side is one of a bridge's two: 0 or 1.
type Side int

// Other returns the opposite side.
func (s Side) Other() Side { return 1 - s }

// Bridge decides which lines cross between two sides. Each side has its own queue.
type Bridge struct {
	// Names are the sides as the user gave them.
	Names [2]string
	// AllowUnencrypted lets it join a side with a key to one without.
	AllowUnencrypted bool

	sides [2]sideState
}

type sideState struct {
	// hello is its latest. It is here until it is lost, and away says why it is not.
	hello  Hello
	isHere bool
	away   string
	// isFixed is set if its hello cannot change, so that a wrong set-up shows before it is here.
	isFixed bool
	// kept is from this side, for the other.
	kept keeper
}

// Crossing is a line for a side.
type Crossing struct {
	To Side
	Line
}

// Receive takes a line from a side, and returns those that cross now.
func (b *Bridge) Receive(now mono.Time, from Side, line Line) []Crossing {
	side := &b.sides[from]
	switch {
	case line.Hello != nil:
		if line.Hello.Keyed != side.hello.Keyed {
			// The check of the keys must be of the group that said it.
			side.kept = keeper{}
		}
		side.hello, side.isHere = *line.Hello, true
		return append(b.release(now, 0), b.release(now, 1)...)
	case line.Outcome != nil:
		b.sides[from.Other()].kept.conclude(*line.Outcome)
		return nil
	case line.Frame == nil && line.End == nil && line.Alert == nil, line.Check() != nil:
		return nil
	}
	if side.kept.keep(now, line, b.IsJoined()); !b.IsJoined() {
		return nil
	}
	return []Crossing{{from.Other(), line}}
}

func (b *Bridge) release(now mono.Time, from Side) (crossings []Crossing) {
	if !b.IsJoined() {
		return nil
	}
	for _, line := range b.sides[from].kept.release(now) {
		crossings = append(crossings, Crossing{from.Other(), line})
	}
	return crossings
}

// Expect describes a side that is always the same.
func (b *Bridge) Expect(side Side, hello Hello) {
	b.sides[side].hello, b.sides[side].isFixed = hello, true
}

func (s *sideState) isKnown() bool { return s.isHere || s.isFixed }

// Lose says that a side has gone, or cannot be found.
func (b *Bridge) Lose(side Side, why string) {
	b.sides[side].isHere, b.sides[side].away = false, why
	b.sides[side.Other()].kept.isOwed = true
}

// IsJoined reports whether lines cross.
func (b *Bridge) IsJoined() bool { return b.sides[0].isHere && b.sides[1].isHere && b.Refusal() == nil }

// Refusal says why the two sides must not be joined, once both are known.
func (b *Bridge) Refusal() error {
	first, second := b.sides[0].hello, b.sides[1].hello
	switch {
	case !b.sides[0].isKnown() || !b.sides[1].isKnown():
		return nil
	case first.SSRC == second.SSRC && first.Group == second.Group && first.User == second.User:
		return errors.New("both sides are the same; name two different ones")
	case first.Address.IsValid() && first.Address == second.Address && min(first.SSRC, second.SSRC) == 0:
		return fmt.Errorf("%v is the group's own address, so its talk would go round for ever; give plain RTP another", first.Address)
	case first.Keyed == second.Keyed || b.AllowUnencrypted:
		return nil
	}
	keyed := Side(0)
	if second.Keyed {
		keyed = 1
	}
	return fmt.Errorf("%s has a key and %s is not encrypted, so anyone there could listen and talk; if that is meant, add --allow-unencrypted",
		b.Names[keyed], b.Names[keyed.Other()])
}

// Starting is the problem of a side in the moment before it is found or lost.
const Starting = "it has not answered yet"

// Problem says why speech does not reach a side's listeners, or is empty.
func (b *Bridge) Problem(to Side) string {
	switch side, err := b.sides[to], b.Refusal(); {
	case err != nil:
		return err.Error()
	case side.isHere:
		return side.hello.Problem
	case side.away == "":
		return Starting
	default:
		return side.away
	}
}

package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/terminal/impair"
)

// maxDistance, in metres, keeps the arithmetic and the map sound.
const maxDistance = 1e7

// LinkKeys are those that describe a link.
var LinkKeys = []string{"delay", "jitter", "loss", "burst", "duplicate", "duplicate_delay", "reorder", "clump", "rate", "queue", "range"}

// linkPrefix begins an override that is for the link, and not a setting.
const linkPrefix = "link."

func (l *loader) readLinks(top fields) {
	l.Link = DefaultLink
	readLinkChange(top.section("link", LinkKeys...)).Apply(&l.Link)
	for _, item := range top.list("links") {
		f := l.fieldsOf(item, "links", append([]string{"from", "to"}, LinkKeys...)...)
		change := readLinkChange(f)
		if len(change.setters) == 0 && len(l.problems) == 0 {
			f.fail("", "this changes nothing; add a key, like loss: 30%%")
		}
		l.Links = append(l.Links, *change)
	}
	for flag, assignment := range l.options.overrides() {
		if assignment, isLink := strings.CutPrefix(assignment, linkPrefix); isLink {
			l.overrideLink(flag, assignment)
		}
	}
}

func (l *loader) overrideLink(source, assignment string) {
	key, text, _ := strings.Cut(assignment, "=")
	value := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if list, err := yamlfile.Parse([]byte(text)); err == nil && list.Kind == yaml.SequenceNode {
		value = list
	}
	flag := &loader{Scenario: l.Scenario, file: source}
	mapping := &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{{Kind: yaml.ScalarNode, Value: key}, value}}
	readLinkChange(flag.fieldsOf(mapping, "link", LinkKeys...)).Apply(&l.Link)
	l.problems = append(l.problems, flag.problems...)
	hides := func(c LinkChange) bool {
		return slices.Contains(c.keys, key) && !slices.ContainsFunc(l.names, func(node string) bool { return !among(c.From, node) || !among(c.To, node) })
	}
	if slices.ContainsFunc(l.Links, hides) {
		l.warn(fmt.Sprintf("%s link.%s does nothing, since an entry of links in %s sets it for every link; move that to link", source, key, l.file))
	}
}

func readLinkChange(f fields) *LinkChange {
	c := &LinkChange{From: f.nodes("from"), To: f.nodes("to")}
	f.checkEnds(c.From, c.To)
	readLinkKey(f, c, "delay", yamlfile.Duration, func(l *Link, d time.Duration) { l.Delay = d })
	readLinkKey(f, c, "jitter", yamlfile.Duration, func(l *Link, d time.Duration) { l.Jitter = d })
	readLinkKey(f, c, "loss", yamlfile.Fraction, func(l *Link, x float64) { l.Loss = x })
	readLinkKey(f, c, "duplicate", yamlfile.Fraction, func(l *Link, x float64) { l.Duplicate = x })
	readLinkKey(f, c, "reorder", yamlfile.Fraction, func(l *Link, x float64) { l.Reorder = x })
	readLinkKey(f, c, "burst", parseBurst, func(l *Link, n int64) { l.Burst = float64(n) })
	readLinkKey(f, c, "rate", parseRate, func(l *Link, rate int) { l.Rate, l.Queue = rate, cmp.Or(l.Queue, time.Second) })
	readLinkKey(f, c, "queue", positiveDuration, func(l *Link, d time.Duration) { l.Queue = d })
	readLinkKey(f, c, "range", parseRange, func(l *Link, metres float64) { l.Range = metres })
	readLinkWindow(f, c, "duplicate_delay", func(l *Link, r impair.Range) { l.DuplicateDelay = r })
	readLinkWindow(f, c, "clump", func(l *Link, r impair.Range) { l.Clump = r })
	if f.has("range") {
		f.needPositions("range", c)
	}
	return c
}

func readLinkKey[T any](f fields, c *LinkChange, key string, parse func(string) (T, error), set func(*Link, T)) {
	var value T
	if f.has(key) && readNode(f, key, f.node(key), &value, parse) {
		c.add(key, f.node(key).Value, func(l *Link) { set(l, value) })
	}
}

func readLinkWindow(f fields, c *LinkChange, key string, set func(*Link, impair.Range)) {
	if f.has(key) {
		r := f.window(key)
		c.add(key, fmt.Sprintf("%v to %v", r.Low, r.High), func(l *Link) { set(l, r) })
	}
}

// checkEnds refuses a link that no packet takes.
func (f fields) checkEnds(from, to []string) {
	switch {
	case len(from) == 1 && slices.Equal(from, to):
		f.fail("to", "%s sends nothing to itself; name another node", from[0])
	case f.server != "" && !among(from, f.server) && !among(to, f.server):
		f.fail("to", "every packet goes through the server; name %s as one end", f.server)
	}
}

// warnOfHiddenSteps looks for a step for every link that a later one in the file may take the place of by surprise.
func (l *loader) warnOfHiddenSteps() {
	steps := slices.DeleteFunc(slices.Clone(l.Steps), func(s Step) bool { return s.Fault == nil || s.Fault.Link == nil || !s.Fault.Link.isForAll() })
	end := func(s Step) time.Duration {
		if s.For.High == 0 || s.Every.High > 0 {
			return l.Duration
		}
		return s.At.High + s.For.High
	}
	// A longer list was made by a program, and would take too long.
	for i, hidden := range steps[:min(len(steps), 1000)] {
		for _, winner := range steps[i+1 : min(len(steps), 1000)] {
			lacksKey := slices.ContainsFunc(hidden.Fault.Link.keys, func(key string) bool { return !slices.Contains(winner.Fault.Link.keys, key) })
			if hidden.At.Low < end(winner) && winner.At.Low < end(hidden) && (lacksKey || winner.At.Low < hidden.At.Low) {
				l.warn(fmt.Sprintf("%s:%d: this step does nothing while that on line %d is in force; to have both, add to: all to each", l.file, hidden.Line, winner.Line))
				break
			}
		}
	}
}

func (f fields) needPositions(key string, c *LinkChange) {
	for _, node := range f.Nodes {
		if node.Position == nil && (among(c.From, node.Name) || among(c.To, node.Name)) {
			f.fail(key, "this needs to know where %s is; give it a position, like position: [0, 0]", node.Name)
			return
		}
	}
}

func parseBurst(text string) (int64, error) { return yamlfile.Int(text, 1, 10_000) }

func parseRate(text string) (int, error) {
	rate, err := yamlfile.Int(text, 1000, math.MaxInt32)
	if err != nil {
		return 0, fmt.Errorf("%q is not a rate of 1000 bit/s or more; write it like 32000", text)
	}
	return int(rate), nil
}

func parseMetres(text string) (float64, error) {
	number, unit := strings.TrimSuffix(strings.ToLower(text), "m"), 1.0
	if inKilometres, ok := strings.CutSuffix(strings.ToLower(text), "km"); ok {
		number, unit = inKilometres, 1000
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inRange := math.Abs(x*unit) <= maxDistance; err != nil || !inRange {
		return 0, fmt.Errorf("%q is not a distance of up to 10,000 km; write it like 300m or 1.5km", text)
	}
	return x * unit, nil
}

func parseRange(text string) (float64, error) {
	metres, err := parseMetres(text)
	if err == nil && metres <= 0 {
		err = errors.New("this must be above 0")
	}
	return metres, err
}

// point reads a place as [x, y].
func (f fields) point(key string) (p Point) {
	if items := f.list(key); len(items) == 2 {
		readNode(f, key, items[0], &p.X, parseMetres)
		readNode(f, key, items[1], &p.Y, parseMetres)
	} else {
		f.fail(key, "this takes two numbers of metres, like [200, 0]")
	}
	return p
}

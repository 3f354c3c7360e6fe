package yamlfile

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Entry is one key of a mapping, with its value.
type Entry struct {
	Key   string
	Line  int
	Value *yaml.Node
	// Comment ends the line, and begins with its #.
	Comment string
}

// Entries lists a mapping in order, with << merges applied.
func Entries(mapping *yaml.Node) []Entry {
	var own, merged []Entry
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], pair[1]
		if key.Tag == "!!merge" && value.Kind == yaml.MappingNode {
			merged = append(merged, Entries(value)...)
		} else {
			own = append(own, Entry{strings.TrimSpace(key.Value), key.Line, value, cmp.Or(value.LineComment, key.LineComment)})
		}
	}
	merged = slices.DeleteFunc(merged, func(m Entry) bool {
		return slices.ContainsFunc(own, func(e Entry) bool { return Fold(e.Key) == Fold(m.Key) })
	})
	return append(merged, own...)
}

// Fold returns a key as the product spells it: lower case, with underscores.
func Fold(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "-", "_")
}

// IsNull reports whether a key was given no value.
func IsNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

// Text returns a single value.
func Text(node *yaml.Node) (string, error) {
	if node.Kind != yaml.ScalarNode {
		return "", errors.New("this takes one value, not a list or a section")
	}
	text := strings.TrimSpace(node.Value)
	if strings.ContainsAny(text, "“”") || strings.HasPrefix(text, "‘") {
		return "", fmt.Errorf(`%s has typographic quotes; use plain " or none`, text)
	}
	return text, nil
}

// Bool parses a switch.
func Bool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	default:
		return false, fmt.Errorf("%q is not true or false", text)
	}
}

// Int parses a whole number in a range. A leading zero does not make it octal.
func Int(text string, low, high int64) (int64, error) {
	digits, base := text, 10
	if hex, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseInt(digits, base, 64)
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, low, high)
	}
	return n, nil
}

// maxDuration keeps sums and multiples of durations far from overflow.
const maxDuration = 30 * 24 * time.Hour

var spaceBeforeUnit = regexp.MustCompile(`(\d)\p{Zs}+([a-zµ])`)

// Duration parses a duration that is not negative. Only 0 needs no unit.
func Duration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(spaceBeforeUnit.ReplaceAllString(strings.ToLower(text), "$1$2"))
	if err != nil {
		if _, err := strconv.ParseFloat(text, 64); err == nil {
			return 0, fmt.Errorf("%s has no unit; write it as %[1]sms or %[1]ss", text)
		}
		return 0, fmt.Errorf("%q is not a duration; write it like 40ms, 1.5s or 10m", text)
	}
	if d < 0 || d > maxDuration {
		return 0, fmt.Errorf("%s is not between 0s and %v", text, maxDuration)
	}
	return d, nil
}

// Fraction parses a probability, as 0.1 or as 10%.
func Fraction(text string) (float64, error) {
	number, percent := strings.CutSuffix(text, "%")
	x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		x /= 100
	}
	if inRange := x >= 0 && x <= 1; err != nil || !inRange {
		return 0, fmt.Errorf("%q is not a fraction from 0 to 1; write it like 0.1 or 10%%", text)
	}
	return x, nil
}

// Named parses a value that reads itself from text.
func Named[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](text string) (T, error) {
	var value T
	err := P(&value).UnmarshalText([]byte(text))
	return value, err
}

// OneOf returns the parser of a choice among words.
func OneOf[T ~string](options []T) func(string) (T, error) {
	return func(text string) (T, error) {
		if slices.Contains(options, T(Fold(text))) {
			return T(Fold(text)), nil
		}
		names := make([]string, len(options))
		for i, option := range options {
			names[i] = string(option)
		}
		return "", fmt.Errorf("%q is not one of %s", text, strings.Join(names, ", "))
	}
}

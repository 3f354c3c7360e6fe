package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"mcpttd/internal/config/yamlfile"
)

// Sweep is a setting or a key of the link, and the values to try for it.
type Sweep struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

// ParseSweep reads KEY=VALUE,VALUE. A comma inside brackets belongs to its value.
func ParseSweep(text string) (Sweep, error) {
	key, list, _ := strings.Cut(text, "=")
	s := Sweep{Key: yamlfile.Fold(strings.TrimSpace(key))}
	depth := 0
	isSeparator := func(r rune) bool {
		depth += strings.Count("[{", string(r)) - strings.Count("]}", string(r))
		return r == ',' && depth == 0
	}
	for value := range strings.FieldsFuncSeq(list, isSeparator) {
		value = strings.TrimSpace(value)
		if slices.ContainsFunc(s.Values, func(earlier string) bool { return meaningOf(s.Key, earlier) == meaningOf(s.Key, value) }) {
			return s, fmt.Errorf("--sweep %s has %s twice; remove one", s.Key, value)
		}
		s.Values = append(s.Values, value)
	}
	if s.Key == "" || len(s.Values) == 0 {
		return s, fmt.Errorf("--sweep %s has no values; write it like link.loss=0%%,10%%,20%%", text)
	}
	return s, nil
}

// Quantity reads a swept value as a number and its unit, if it is one.
func Quantity(key, value string) (n float64, unit string, ok bool) {
	// In a range "m" is metres, and elsewhere minutes.
	isDistance := strings.HasSuffix(key, "range")
	if d, err := time.ParseDuration(value); err == nil && d != 0 && !isDistance {
		return float64(d) / float64(time.Millisecond), "ms", true
	}
	digits := strings.TrimRightFunc(value, func(r rune) bool { return !unicode.IsDigit(r) })
	unit = strings.TrimSpace(value[len(digits):])
	n, err := strconv.ParseFloat(digits, 64)
	switch {
	case err != nil || math.Abs(n) > 1e12:
		return 0, "", false
	case isDistance && strings.EqualFold(unit, "km"):
		return 1000 * n, "m", true
	case isDistance:
		return n, "m", true
	default:
		return n, unit, true
	}
}

// meaningOf gives one text for all the ways to write a swept value, such as 10% and 0.1, or 1s and 1000ms.
func meaningOf(key, value string) string {
	if value = strings.TrimSpace(value); strings.HasPrefix(value, "[") {
		var items []string
		for item := range strings.SplitSeq(strings.Trim(value, "[]"), ",") {
			items = append(items, meaningOf(key, item))
		}
		return fmt.Sprint(items)
	}
	// A spreadsheet may have put a comma for the decimal point.
	n, unit, ok := Quantity(key, strings.Replace(value, ",", ".", 1))
	switch isOn, err := yamlfile.Bool(value); {
	case !ok && err == nil:
		return strconv.FormatBool(isOn)
	case !ok:
		return yamlfile.Fold(strings.Join(strings.Fields(value), ""))
	case unit == "%", n == 0:
		n, unit = n/100, ""
	}
	return fmt.Sprintf("%.9g%s", n, unit)
}

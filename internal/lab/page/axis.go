package page

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"mcpttd/internal/lab/report"
)

// axis is a scale of numbers, or a row of categories at 0, 1, 2 and so on.
type axis struct {
	title      string
	low, high  float64
	ticks      []tick
	categories bool
}

type tick struct {
	at    float64
	label string
}

// share says how far along the axis a value is.
func (a axis) share(value float64) float64 { return (value - a.low) / (a.high - a.low) }

// numberAxis reaches to round numbers.
func numberAxis(title, unit string, low, high float64) axis {
	if high <= low {
		high = low + max(1, math.Abs(low))
	}
	step := roundStep(high-low, 6)
	// The slack keeps an error of rounding from adding a step.
	const slack = 1e-9
	first, last := math.Floor(low/step+slack), math.Ceil(high/step-slack)
	a := axis{title: title, low: first * step, high: last * step}
	for i := range int(last-first) + 1 {
		at := (first + float64(i)) * step
		a.ticks = append(a.ticks, tick{at, strings.TrimSpace(decimal(at) + " " + unit)})
	}
	return a
}

// sweptAxis also returns the place of each value.
func sweptAxis(key string, values []string) (axis, []float64) {
	if places, unit, ok := quantities(key, values); ok && len(values) > 1 {
		return numberAxis(key, unit, slices.Min(places), slices.Max(places)), places
	}
	return categoryAxis(key, values)
}

func categoryAxis(title string, values []string) (a axis, places []float64) {
	a = axis{title: title, low: -0.5, high: float64(len(values)) - 0.5, categories: true}
	for i, value := range values {
		a.ticks, places = append(a.ticks, tick{float64(i), value}), append(places, float64(i))
	}
	return a, places
}

// quantities reads values as numbers of one unit, if they are.
func quantities(key string, values []string) (numbers []float64, unit string, ok bool) {
	for _, value := range values {
		n, its, ok := report.Quantity(key, value)
		// Zero needs no unit.
		if !ok || n != 0 && slices.ContainsFunc(numbers, func(earlier float64) bool { return earlier != 0 }) && its != unit {
			return nil, "", false
		}
		if numbers = append(numbers, n); n != 0 {
			unit = its
		} else {
			unit = cmp.Or(unit, its)
		}
	}
	if unit == "ms" && slices.Max(numbers) >= 2000 {
		for i := range numbers {
			numbers[i] /= 1000
		}
		unit = "s"
	}
	return numbers, unit, true
}

package mcptt

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Names gives each constant of a type the name that users read and type. Unused numbers stay empty.
type Names[T ~uint8] []string

// Of returns the name of a value, or its number if it has none.
func (n Names[T]) Of(value T) string {
	if int(value) < len(n) && n[value] != "" {
		return n[value]
	}
	return strconv.Itoa(int(value))
}

// All lists the names in order.
func (n Names[T]) All() []string {
	return slices.DeleteFunc(slices.Clone(n), func(name string) bool { return name == "" })
}

// Parse stores the value that has this name. It ignores letter case and takes
// a hyphen for an underscore.
func (n Names[T]) Parse(name string, value *T) error {
	i := slices.Index(n, strings.ReplaceAll(strings.ToLower(name), "-", "_"))
	if i < 0 || name == "" {
		return fmt.Errorf("%q is not one of %s", name, strings.Join(n.All(), ", "))
	}
	*value = T(i)
	return nil
}

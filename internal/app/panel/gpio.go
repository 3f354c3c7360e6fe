package panel

import "mcpttd/internal/config"

// gpio opens lines. Values are logical: 1 is active, whatever the wiring.
type gpio interface {
	// input calls edge each time the line changes.
	input(line config.Line, activeLow bool, edge func()) (gpioLine, error)
	// output starts inactive.
	output(line config.Line, activeLow bool) (gpioLine, error)
}

type gpioLine interface {
	Value() (int, error)
	SetValue(value int) error
	Close() error
}

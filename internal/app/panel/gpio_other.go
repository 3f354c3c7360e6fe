//go:build !linux

package panel

import (
	"errors"

	"mcpttd/internal/config"
)

var errNoGPIO = errors.New("GPIO works only on Linux")

type systemGPIO struct{}

func (systemGPIO) input(config.Line, bool, func()) (gpioLine, error) { return nil, errNoGPIO }

func (systemGPIO) output(config.Line, bool) (gpioLine, error) { return nil, errNoGPIO }

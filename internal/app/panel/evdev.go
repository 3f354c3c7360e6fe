package panel

import (
	"encoding/binary"
	"io"
	"strconv"

	"mcpttd/internal/config"
)

// struct input_event is two C longs of time, then type, code and value.
const (
	timeSize  = 2 * strconv.IntSize / 8
	eventSize = timeSize + 8

	typeSync, typeKey = 0, 1
	codeDropped       = 3
	valueRepeat       = 2
)

// readKey reports each change of one key until the device fails. Auto-repeat is
// no change, so a key that is down from the start counts only once it has been up.
func readKey(device io.Reader, key config.KeyCode, changed func(down bool)) error {
	var record [eventSize]byte
	for {
		if _, err := io.ReadFull(device, record[:]); err != nil {
			return err
		}
		kind, code := binary.NativeEndian.Uint16(record[timeSize:]), binary.NativeEndian.Uint16(record[timeSize+2:])
		switch value := binary.NativeEndian.Uint32(record[timeSize+4:]); {
		case kind == typeKey && config.KeyCode(code) == key && value != valueRepeat:
			changed(value != 0)
		case kind == typeSync && code == codeDropped:
			// The release may be among the events that the kernel dropped.
			changed(false)
		}
	}
}

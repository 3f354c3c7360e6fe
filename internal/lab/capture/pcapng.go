package capture

import (
	"fmt"
	"math"
	"time"
)

// pcapng is a series of blocks: type, total length, body, total length again.
const (
	blockSection, blockInterface, blockPacket = 0x0a0d0d0a, 1, 6

	byteOrderMagic       = 0x1a2b3c4d
	blockOverhead        = 12
	interfaceFieldsSize  = 8
	packetFieldsSize     = 20
	optionTimeResolution = 9
)

var errBadBlock = fmt.Errorf("%w: a block does not add up", ErrDamaged)

type ngInterface struct {
	link           linkType
	ticksPerSecond uint64
}

func (r *reader) readNg() error {
	var interfaces []ngInterface
	for !r.atEnd() {
		kind, body, err := r.readBlock()
		switch {
		case err != nil:
		case kind == blockSection:
			interfaces = nil
		case kind == blockInterface && len(body) >= interfaceFieldsSize:
			interfaces = append(interfaces, ngInterface{linkType(r.order.Uint16(body)), r.resolution(body[interfaceFieldsSize:])})
		case kind == blockPacket:
			err = r.readPacketBlock(body, interfaces)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readBlock() (kind uint32, body []byte, err error) {
	start, _ := r.Peek(blockOverhead)
	if len(start) < blockOverhead || (network.Uint32(start) == blockSection && !r.findOrder(start[8:], byteOrderMagic)) {
		return 0, nil, errBadBlock
	}
	kind, size := r.order.Uint32(start), r.order.Uint32(start[4:])
	if size < blockOverhead {
		return 0, nil, errBadBlock
	}
	block, err := r.take(size)
	if err != nil {
		return 0, nil, err
	}
	return kind, block[8 : size-4], nil
}

// resolution reads an interface's options. Without that one, times are in microseconds.
func (r *reader) resolution(options []byte) uint64 {
	for len(options) > 4 {
		if r.order.Uint16(options) == optionTimeResolution {
			if exponent := options[4]; exponent&0x80 != 0 {
				return 1 << min(exponent&0x7f, 62)
			}
			return uint64(math.Pow10(min(int(options[4]), 18)))
		}
		padded := (int(r.order.Uint16(options[2:])) + 3) / 4 * 4
		options = options[min(4+padded, len(options)):]
	}
	return 1e6
}

func (r *reader) readPacketBlock(body []byte, interfaces []ngInterface) error {
	if len(body) < packetFieldsSize {
		return errBadBlock
	}
	id, size, frame := r.order.Uint32(body), r.order.Uint32(body[12:]), body[packetFieldsSize:]
	if id >= uint32(len(interfaces)) || size > uint32(len(frame)) {
		return errBadBlock
	}
	ticks, perSecond := uint64(r.order.Uint32(body[4:]))<<32|uint64(r.order.Uint32(body[8:])), interfaces[id].ticksPerSecond
	at := time.Unix(int64(ticks/perSecond), int64(math.Round(float64(ticks%perSecond)/float64(perSecond)*1e9)))
	return r.packet(at, frame[:size], interfaces[id].link)
}

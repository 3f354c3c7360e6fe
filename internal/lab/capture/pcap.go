package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	magicMicroseconds, magicNanoseconds = 0xa1b2c3d4, 0xa1b23c4d
	fileHeaderSize, recordHeaderSize    = 24, 16

	// maxRecord is well above tcpdump's snap length. A file that claims more is not believed.
	maxRecord = 1 << 20
)

// Errors from Read.
var (
	ErrNotCapture = errors.New("this is not a pcap or pcapng file; record one with: tcpdump -w FILE udp")
	ErrDamaged    = errors.New("the capture is cut off or damaged")
	ErrLinkType   = errors.New("this link type is not understood; capture on an Ethernet or Wi-Fi interface, on loopback, or on any")
)

// Writer writes a pcap file. Each packet is written whole, so a kill loses none.
type Writer struct{ w io.Writer }

// NewWriter writes the file's header.
func NewWriter(w io.Writer) (*Writer, error) {
	const version = 4<<16 | 2
	return &Writer{w}, writeWords(w, nil, magicMicroseconds, version, 0, 0, maxRecord/4, uint32(linkEthernet))
}

// Write adds a datagram.
func (w *Writer) Write(d Datagram) error {
	frame := encode(d)
	return writeWords(w.w, frame, uint32(d.Time.Unix()), uint32(d.Time.Nanosecond()/1000), uint32(len(frame)), uint32(len(frame)))
}

func writeWords(w io.Writer, body []byte, header ...uint32) error {
	var record []byte
	for _, word := range header {
		record = binary.LittleEndian.AppendUint32(record, word)
	}
	_, err := w.Write(append(record, body...))
	return err
}

// reader is what the two formats share.
type reader struct {
	*bufio.Reader
	order binary.ByteOrder
	yield func(Datagram) error
}

// Read yields the UDP datagrams of a pcap or pcapng file, and skips other packets.
func Read(file io.Reader, yield func(Datagram) error) error {
	r := &reader{Reader: bufio.NewReader(file), yield: yield}
	start, _ := r.Peek(fileHeaderSize)
	switch {
	case len(start) < fileHeaderSize:
		return ErrNotCapture
	case network.Uint32(start) == blockSection:
		return r.readNg()
	case r.findOrder(start, magicMicroseconds):
		return r.readPcap(time.Microsecond)
	case r.findOrder(start, magicNanoseconds):
		return r.readPcap(time.Nanosecond)
	default:
		return ErrNotCapture
	}
}

func (r *reader) findOrder(word []byte, magic uint32) bool {
	for _, r.order = range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if r.order.Uint32(word) == magic {
			return true
		}
	}
	return false
}

func (r *reader) atEnd() bool {
	_, err := r.Peek(1)
	return errors.Is(err, io.EOF)
}

func (r *reader) take(size uint32) ([]byte, error) {
	if size > maxRecord {
		return nil, fmt.Errorf("%w: a record claims %d bytes", ErrDamaged, size)
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return data, nil
}

func (r *reader) packet(at time.Time, frame []byte, link linkType) error {
	if _, known := linkHeaderSize[link]; !known {
		return fmt.Errorf("link type %d: %w", link, ErrLinkType)
	}
	d, ok := decode(frame, link)
	if !ok {
		return nil
	}
	d.Time = at
	return r.yield(d)
}

func (r *reader) readPcap(unit time.Duration) error {
	header, err := r.take(fileHeaderSize)
	for err == nil && !r.atEnd() {
		err = r.readRecord(unit, linkType(r.order.Uint32(header[20:])))
	}
	return err
}

func (r *reader) readRecord(unit time.Duration, link linkType) error {
	header, err := r.take(recordHeaderSize)
	if err != nil {
		return err
	}
	frame, err := r.take(r.order.Uint32(header[8:]))
	if err != nil {
		return err
	}
	return r.packet(time.Unix(int64(r.order.Uint32(header)), int64(r.order.Uint32(header[4:]))*int64(unit)), frame, link)
}

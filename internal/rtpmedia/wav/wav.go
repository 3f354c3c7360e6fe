// Package wav writes plain WAV files. Package audiofile reads them.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"

	"mcpttd/internal/rtpmedia/pcm"
)

// HeaderSize is the size of a written file with no audio.
const HeaderSize = 44

// IsPath reports whether a name ends in .wav, which is how settings tell a file from a device.
func IsPath(name string) bool { return strings.EqualFold(path.Ext(name), ".wav") }

func header(dataSize uint32) []byte {
	const chunkHeaderSize, formatSize, tagPCM = 8, 16, 1
	le := binary.LittleEndian
	h := le.AppendUint32([]byte("RIFF"), HeaderSize-chunkHeaderSize+dataSize)
	h = le.AppendUint32(append(h, "WAVEfmt "...), formatSize)
	h = le.AppendUint16(h, tagPCM)
	h = le.AppendUint16(h, 1) // channels
	h = le.AppendUint32(h, pcm.Rate)
	h = le.AppendUint32(h, pcm.Rate*pcm.BytesPerSample)
	h = le.AppendUint16(h, pcm.BytesPerSample)
	h = le.AppendUint16(h, 8*pcm.BytesPerSample)
	return le.AppendUint32(append(h, "data"...), dataSize)
}

// Encode returns samples as a WAV file.
func Encode(samples []int16) []byte {
	data := pcm.Encode(samples)
	return append(header(uint32(len(data))), data...)
}

// File is what a Writer needs of an open file.
type File interface {
	io.WriterAt
	io.WriteCloser
	Name() string
}

// Writer appends to a WAV file. The file is complete after every Write, so it
// plays even if the process is killed.
type Writer struct {
	file File
	size int64 // of the audio
}

// NewWriter starts a WAV file in an empty file, which it then owns.
func NewWriter(file File) (*Writer, error) {
	if _, err := file.Write(header(0)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Writer{file: file}, nil
}

// Write appends samples.
func (w *Writer) Write(samples []int16) error {
	data := pcm.Encode(samples)
	if w.Size()+int64(len(data)) > math.MaxUint32 {
		return fmt.Errorf("%s has reached 4 GiB, the limit of a WAV file", w.file.Name())
	}
	if _, err := w.file.WriteAt(data, w.Size()); err != nil {
		return err
	}
	w.size += int64(len(data))
	_, err := w.file.WriteAt(header(uint32(w.size)), 0)
	return err
}

// Size returns the size of the file in bytes.
func (w *Writer) Size() int64 { return HeaderSize + w.size }

// Close closes the file.
func (w *Writer) Close() error { return w.file.Close() }

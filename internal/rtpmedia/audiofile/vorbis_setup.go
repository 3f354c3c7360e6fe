package audiofile

import (
	"math"
	"math/bits"
)

// These are far above what encoders use, and take some tens of megabytes at most.
const (
	maxSetupSize      = 256 << 10
	maxCodebookValues = 1 << 21
)

// vetSetup walks a setup header (Vorbis I, section 4.2.4) ahead of the library, which a
// false one can make allocate terabytes or loop for ever. Recovering from a panic stops neither.
func vetSetup(r *bitReader) bool {
	if !skipCodebooks(r) {
		return false
	}
	r.skip(16 * (r.read(6) + 1)) // unused transforms
	return skipFloors(r) && skipResidues(r) && r.at <= 8*len(r.data)
}

func skipCodebooks(r *bitReader) bool {
	room := int64(maxCodebookValues)
	for range r.read(8) + 1 {
		r.skip(24) // the sync pattern
		dimensions, entries := r.read(16), r.read(24)
		room -= int64(dimensions) * int64(entries)
		if room < 0 || dimensions == 0 || !skipCodeLengths(r, entries) {
			return false
		}
		if lookup := r.read(4); lookup != 0 {
			values := entries * dimensions
			if lookup == 1 {
				// This is rounded as the library rounds it, so that both read the same bits.
				values = int(math.Pow(float64(entries), 1/float64(dimensions)))
			}
			r.skip(64) // the minimum and the step
			width := r.read(4) + 1
			r.skip(1 + values*width)
		}
	}
	return true
}

// skipCodeLengths reports whether a codebook has any code.
func skipCodeLengths(r *bitReader, entries int) bool {
	used := 0
	if ordered := r.read(1) == 1; ordered {
		for length := r.read(5) + 1; used < entries && length <= 32; length++ {
			used += r.read(bits.Len(uint(entries - used)))
		}
		return used == entries && used > 0
	}
	sparse := r.read(1) == 1
	for range entries {
		if !sparse || r.read(1) == 1 {
			r.skip(5)
			used++
		}
	}
	return used > 0
}

// skipFloors takes only type 1. Type 0 is obsolete, and the library decodes it wrongly.
func skipFloors(r *bitReader) bool {
	for range r.read(6) + 1 {
		if r.read(16) != 1 {
			return false
		}
		var partitions [16]int // of each class
		classes, points := 0, 0
		for range r.read(5) {
			class := r.read(4)
			partitions[class]++
			classes = max(classes, class+1)
		}
		if classes == 0 {
			// The bass channel of 5.1 has none, but the library always reads one.
			const emptyClass = 3 + 2 + 8
			r.insertZeros(emptyClass)
			r.skip(emptyClass)
		}
		for _, count := range partitions[:classes] {
			points += count * (r.read(3) + 1)
			subclasses := r.read(2)
			r.skip(8*min(subclasses, 1) + 8<<subclasses) // book numbers
		}
		r.skip(2) // the multiplier
		r.skip(points * r.read(4))
	}
	return true
}

// skipResidues reports whether each ends after it begins.
func skipResidues(r *bitReader) bool {
	for range r.read(6) + 1 {
		r.skip(16) // the type
		if begin, end := r.read(24), r.read(24); begin > end {
			return false
		}
		r.skip(24) // the partition size
		classes, books := r.read(6)+1, 0
		r.skip(8) // the class book
		for range classes {
			books += bits.OnesCount(uint(r.read(3)))
			if r.read(1) == 1 {
				books += bits.OnesCount(uint(r.read(5)))
			}
		}
		r.skip(8 * books)
	}
	return true
}

// bitReader reads the lowest bit first, and zeros after the end.
type bitReader struct {
	data []byte
	at   int
}

func (r *bitReader) read(n int) (x int) {
	for i := range n {
		if r.at/8 < len(r.data) {
			x |= int(r.data[r.at/8]>>(r.at%8)&1) << i
		}
		r.at++
	}
	return x
}

func (r *bitReader) skip(n int) { r.at += n }

// insertZeros puts n bits before the next one.
func (r *bitReader) insertZeros(n int) {
	old := bitReader{data: r.data}
	r.data = make([]byte, len(r.data)+(n+7)/8)
	for to := range 8 * len(r.data) {
		if to < r.at || to >= r.at+n {
			r.data[to/8] |= byte(old.read(1)) << (to % 8)
		}
	}
}

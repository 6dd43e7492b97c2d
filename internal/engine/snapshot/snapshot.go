// Package snapshot saves and restores state bit for bit. One function that
// lists the state serves both directions, so they cannot drift apart.
//
// What is listed, and its order, is a stored format. Structs given to Value may
// gain fields, but a field that is renamed or retyped needs a migration.
package snapshot

import (
	"bufio"
	"encoding/binary"
	"encoding/gob"
	"io"
	"math"
	"reflect"
)

// Codec either writes or reads. After its first error every call does nothing.
type Codec struct {
	writer  *bufio.Writer
	reader  *bufio.Reader
	encoder *gob.Encoder
	decoder *gob.Decoder
	chunk   [1 << 15]byte
	err     error
}

// Save streams to w what list names.
func Save(w io.Writer, list func(*Codec)) error {
	c := &Codec{writer: bufio.NewWriterSize(w, 1<<16)}
	c.encoder = gob.NewEncoder(c.writer)
	list(c)
	if c.err != nil {
		return c.err
	}
	return c.writer.Flush()
}

// Load fills what list names from r, whose checksum the caller has verified.
func Load(r io.Reader, list func(*Codec)) error {
	c := &Codec{reader: bufio.NewReaderSize(r, 1<<16)}
	c.decoder = gob.NewDecoder(c.reader)
	list(c)
	return c.err
}

// Loading reports the direction, for state that is rebuilt rather than stored.
func (c *Codec) Loading() bool { return c.reader != nil }

// Fail records an error that the lister found.
func (c *Codec) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Err returns the first error so far.
func (c *Codec) Err() error { return c.err }

// Value lists a small value with exported fields. It is buffered whole, so long
// vectors belong in Floats or Rows.
func Value[T any](c *Codec, v *T) {
	switch {
	case c.err != nil:
	case c.Loading():
		// Gob omits zero fields, which would keep whatever was there before.
		var fresh T
		c.err = c.decoder.Decode(&fresh)
		*v = fresh
	default:
		c.err = c.encoder.Encode(v)
	}
}

// Skip passes over a Value of an earlier format.
func (c *Codec) Skip() {
	if c.err == nil {
		c.err = c.decoder.DecodeValue(reflect.Value{})
	}
}

// Floats lists a vector without copying it whole. An empty one loads as nil.
func (c *Codec) Floats(v *[]float64) {
	resize(c, v)
	for rest := *v; len(rest) > 0 && c.err == nil; {
		part := rest[:min(len(rest), len(c.chunk)/8)]
		rest = rest[len(part):]
		bytes := c.chunk[:8*len(part)]
		if c.Loading() {
			_, c.err = io.ReadFull(c.reader, bytes)
			for i := range part {
				part[i] = math.Float64frombits(binary.LittleEndian.Uint64(bytes[8*i:]))
			}
			continue
		}
		for i, x := range part {
			binary.LittleEndian.PutUint64(bytes[8*i:], math.Float64bits(x))
		}
		_, c.err = c.writer.Write(bytes)
	}
}

// Rows lists vectors of any lengths.
func (c *Codec) Rows(rows *[][]float64) {
	resize(c, rows)
	for i := range *rows {
		c.Floats(&(*rows)[i])
	}
}

// resize lists a slice's length, and allocates the slice when loading.
func resize[T any](c *Codec, v *[]T) {
	if c.err != nil {
		return
	}
	if !c.Loading() {
		_, c.err = c.writer.Write(binary.AppendUvarint(c.chunk[:0], uint64(len(*v))))
		return
	}
	var length uint64
	length, c.err = binary.ReadUvarint(c.reader)
	*v = nil
	if c.err == nil && length > 0 {
		*v = make([]T, length)
	}
}

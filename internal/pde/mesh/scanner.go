package mesh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

// scanner reads the numbers of a Gmsh file, as text or as binary. It keeps the
// first error and returns zeros after it, so loops need only test ok.
type scanner struct {
	name string
	data []byte
	// start is where the last item began, and next where the one after it may.
	start, next int
	// order is nil in an ASCII file.
	order     binary.ByteOrder
	sizeBytes int
	err       error
}

func (s *scanner) ok() bool { return s.err == nil }

func (s *scanner) fail(format string, args ...any) {
	if s.ok() {
		s.err = s.errorAt(s.start, format, args...)
	}
}

func (s *scanner) errorAt(offset int, format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if s.order != nil {
		return spec.BadInput("%s: byte %d: %s", s.name, offset, message)
	}
	return spec.BadInput("%s:%d: %s", s.name, textfile.Line(s.data, offset), message)
}

func isSpace(b byte) bool { return b <= ' ' }

// word returns the next run of visible characters, which is empty at the end.
func (s *scanner) word() []byte {
	for s.next < len(s.data) && isSpace(s.data[s.next]) {
		s.next++
	}
	if s.next == len(s.data) {
		return nil
	}
	for s.start = s.next; s.next < len(s.data) && !isSpace(s.data[s.next]); {
		s.next++
	}
	return s.data[s.start:s.next]
}

// restOfLine also consumes the line's end, after which binary data may start.
func (s *scanner) restOfLine() []byte {
	line, rest, _ := bytes.Cut(s.data[s.next:], []byte("\n"))
	s.next = len(s.data) - len(rest)
	return bytes.TrimSpace(line)
}

// endRecord reports a line of the wrong length where it is, not at the end of its section.
func (s *scanner) endRecord(start int, what string) {
	if s.order == nil && s.ok() && (bytes.IndexByte(s.data[start:s.next], '\n') >= 0 || len(s.restOfLine()) > 0) {
		s.start = start
		s.fail("the line has too few or too many numbers for %s", what)
	}
}

func (s *scanner) unexpected(word []byte, what string) {
	if len(word) == 0 {
		s.fail("the file ends where %s should be; is it cut short?", what)
	} else {
		s.fail("expected %s, found %.40q", what, word)
	}
}

// text reads an integer that is written as text even in a binary file.
func (s *scanner) text(what string) int64 {
	if !s.ok() {
		return 0
	}
	word := s.word()
	n, err := strconv.ParseInt(string(word), 10, 64)
	if err != nil {
		s.unexpected(word, what)
		return 0
	}
	return n
}

func (s *scanner) bits(width int, what string) uint64 {
	s.start = s.next
	if len(s.data)-s.next < width {
		s.unexpected(nil, what)
	}
	if !s.ok() {
		return 0
	}
	s.next += width
	if width == 4 {
		return uint64(s.order.Uint32(s.data[s.start:]))
	}
	return s.order.Uint64(s.data[s.start:])
}

// int reads the format's "int".
func (s *scanner) int(what string) int64 {
	if s.order == nil {
		return s.text(what)
	}
	return int64(int32(s.bits(4, what)))
}

// size reads the format's "size_t".
func (s *scanner) size(what string) int64 {
	if s.order == nil {
		return s.text(what)
	}
	return int64(s.bits(s.sizeBytes, what))
}

func (s *scanner) float(what string) float64 {
	if s.order != nil {
		return math.Float64frombits(s.bits(8, what))
	}
	if !s.ok() {
		return 0
	}
	word := s.word()
	x, err := strconv.ParseFloat(string(word), 64)
	// Gmsh rounds the bounding box of an empty entity to just beyond the largest number.
	if err != nil && !math.IsInf(x, 0) {
		s.unexpected(word, what)
	}
	return x
}

// count checks a number of items against a limit and against the bytes left, so
// that a damaged header cannot ask for time or memory.
func (s *scanner) count(n int64, limit int, what string) int {
	switch {
	case !s.ok():
	case n < 0:
		s.fail("the number of %s is %d", what, n)
	case n > int64(limit):
		s.fail("%d %s are more than the limit of %d", n, what, limit)
	case n > int64(len(s.data)-s.next)/2:
		s.fail("the file is too short for the %d %s that it announces; is it cut short?", n, what)
	default:
		return int(n)
	}
	return 0
}

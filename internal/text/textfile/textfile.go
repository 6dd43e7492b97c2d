// Package textfile reads the files that users bring, however their editor saved them.
package textfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sglscv/sglscv/internal/spec"
)

// MaxBytes is the limit that Read puts on a file's size.
const MaxBytes = 16 << 20

// Read returns a file of at most MaxBytes as UTF-8 with \n line ends.
func Read(path string) ([]byte, error) {
	data, err := ReadRaw(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	return Decode(path, data)
}

// ReadRaw returns the bytes of a file, and refuses a larger one than limit unread.
func ReadRaw(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, unreadable(path, err)
	}
	var buffer bytes.Buffer
	if info.Size() <= limit {
		// A pipe has no size, so the limit also applies while reading.
		buffer.Grow(int(info.Size()) + bytes.MinRead)
		if _, err := buffer.ReadFrom(io.LimitReader(file, limit+1)); err != nil {
			return nil, unreadable(path, err)
		}
	}
	if max(info.Size(), int64(buffer.Len())) > limit {
		return nil, spec.BadInput("%s: the file is larger than the limit of %d MiB", path, limit>>20)
	}
	return buffer.Bytes(), nil
}

func unreadable(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return spec.BadInput("%s: %w", path, err)
}

// Decode is Normalize, and takes text that is not Unicode for Windows-1252.
func Decode(name string, data []byte) ([]byte, error) {
	text, err := Normalize(name, data)
	return FromWindows1252(text), err
}

// FromWindows1252 converts text that is not UTF-8 from the code page in which
// Windows saves Western languages. It returns UTF-8 as it is.
func FromWindows1252(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	converted := make([]byte, 0, len(text))
	for _, b := range text {
		converted = utf8.AppendRune(converted, charmap.Windows1252.DecodeByte(b))
	}
	return converted
}

// Normalize converts UTF-16 and UTF-32 to UTF-8, drops byte-order marks and ends
// lines with \n. It leaves the bytes of a legacy code page as they are, for
// formats in which only labels can hold them. The result may alias data.
func Normalize(name string, data []byte) ([]byte, error) {
	if wide, unit := wideEncoding(data); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil || len(data)%unit != 0 {
			return nil, spec.BadInput("%s: the file starts as UTF-%d but ends within a character", name, 8*unit)
		}
		data = decoded
	}
	data = bytes.TrimLeft(data, "\ufeff")
	// DOS tools end a file with Ctrl-Z.
	data = bytes.TrimRight(data, "\x1a\x00")
	if bytes.IndexByte(data, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
		}
	}
	for magic, kind := range map[string]string{"PK\x03\x04": "a workbook or ZIP archive", "\xd0\xcf\x11\xe0": "a workbook", "\x1f\x8b": "gzip data"} {
		if bytes.HasPrefix(data, []byte(magic)) {
			return nil, spec.BadInput("%s: this is %s; export or unpack it as text", name, kind)
		}
	}
	if offset := bytes.IndexByte(data, 0); offset >= 0 {
		return nil, spec.BadInput("%s:%d: this is not a text file: it has a zero byte", name, Line(data, offset))
	}
	return data, nil
}

// Line returns the number, from 1, of the line that holds text[offset].
func Line(text []byte, offset int) int {
	return 1 + bytes.Count(text[:offset], []byte("\n"))
}

// wideEncoding goes by the byte-order mark or, failing that, by the zero bytes
// of two leading ASCII characters.
func wideEncoding(data []byte) (wide encoding.Encoding, unit int) {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	long := len(data) >= 4
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case starts("\xff\xfe"), long && data[0] != 0 && data[1] == 0 && data[2] != 0 && data[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case starts("\xfe\xff"), long && data[0] == 0 && data[1] != 0 && data[2] == 0 && data[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 0
}

package textfile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sglscv/sglscv/internal/spec"
)

func wantBadInput(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want bad input with %q", err, text)
	}
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const text = "name: Kühler 𝜅\n\nbeta: 1\n"
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			data, _ := saved.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", end) + "\x1a"))
			if got, err := Decode("f", data); err != nil || string(got) != text {
				t.Errorf("%v with %q: got %q, %v", saved, end, got, err)
			}
		}
	}
}

func TestWindows1252(t *testing.T) {
	if got, err := Decode("f", []byte("K\xfchler\r\n\x80")); err != nil || string(got) != "Kühler\n€" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatIsNotTextIsNamed(t *testing.T) {
	for data, text := range map[string]string{
		"\xff\xfea\x00b": "ends within a character",
		"PK\x03\x04\x00": "workbook",
		"\x1f\x8b\x08":   "gzip",
		"abc\n\x00def":   "f:2: this is not a text file",
	} {
		_, err := Decode("f", []byte(data))
		wantBadInput(t, err, text)
	}
}

func TestReadStatesWhyItCannot(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f")
	_, err := Read(path)
	if wantBadInput(t, err, path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%v does not match fs.ErrNotExist", err)
	}
	_, err = Read(dir)
	wantBadInput(t, err, "is a directory")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, MaxBytes+1)); err != nil {
		t.Fatal(err)
	}
	_, err = Read(path)
	wantBadInput(t, err, "limit of 16 MiB")
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00\x00\xfe\xff\x00\x00\x00a", "\xef\xbb\xbf\xfc"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode("f", data); err != nil {
			wantBadInput(t, err, "f:")
		} else if !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") {
			t.Errorf("got %q", text)
		}
	})
}

// Package document reads the YAML files that users write. Each value knows its
// file, line and key, so that a fault can point there.
package document

import (
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/textfile"
)

// Limits on a document.
const (
	MaxFileSize = 1 << 20 // bytes; twice that with its aliases written out
	MaxEntries  = 1000    // of a list or a map, unless its reader sets another limit
)

// Document is well-formed YAML whose keys are not yet checked.
type Document struct {
	// Path names the file in messages.
	Path string
	root *yaml.Node
}

// Read reads the file at a path.
func Read(path string) (*Document, error) {
	data, err := textfile.ReadRaw(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Read on the bytes of the file at a path.
func Parse(path string, data []byte) (*Document, error) {
	text, err := textfile.Normalize(path, data)
	if err != nil {
		return nil, err
	}
	// A comment in a code page does not make the rest of a UTF-8 file one.
	if !utf8.Valid(tidy(text)) {
		text = textfile.FromWindows1252(text)
	}
	root, err := decode(path, string(tidy(text)))
	if err != nil {
		return nil, err
	}
	return &Document{path, root}, nil
}

// Root starts a reading of the document, with no fault recorded.
func (d *Document) Root() Node {
	return Node{Place{File: d.Path, Line: d.root.Line}, d.root, new(error)}
}

// Title reads the name that a file gives itself, which defaults to the file's own.
func (n Node) Title() string {
	if n.Empty() {
		return strings.TrimSuffix(filepath.Base(n.File), filepath.Ext(n.File))
	}
	name := n.Text("a name")
	if name == "" || len(name) > 200 || strings.ContainsFunc(name, unicode.IsControl) {
		n.Fail("a name is one line of 1 to 200 bytes")
	}
	return name
}

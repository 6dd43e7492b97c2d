package problem

import (
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

//go:embed builtin
var builtin embed.FS

// BuiltIn lists the names of the embedded problems.
func BuiltIn() []string { return []string{"contaminant", "diffusion", "diffusion-eigen"} }

// File is well-formed YAML whose keys are not yet checked.
type File struct {
	// label is the path, or the name of a built-in problem.
	label    string
	embedded bool
	document *yaml.Node
}

// Open reads a built-in problem, or else the file at a path.
func Open(nameOrPath string) (*File, error) {
	if slices.Contains(BuiltIn(), nameOrPath) {
		data, err := builtin.ReadFile("builtin/" + nameOrPath + ".yaml")
		if err != nil {
			return nil, err
		}
		f, err := Parse(nameOrPath+".yaml", data)
		if err == nil {
			f.embedded = true
		}
		return f, err
	}
	if _, err := os.Stat(nameOrPath); errors.Is(err, fs.ErrNotExist) {
		hint := suggest.Nearest(nameOrPath, BuiltIn())
		if hint == "" {
			hint = nearestFile(nameOrPath)
		}
		return nil, spec.BadInput("unknown problem %q%s: there is no such file, and the built-in problems are %s",
			nameOrPath, hint, strings.Join(BuiltIn(), ", "))
	}
	return read(nameOrPath)
}

func read(path string) (*File, error) {
	data, err := textfile.ReadRaw(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Open on the bytes of the file at a path.
func Parse(path string, data []byte) (*File, error) {
	text, err := textfile.Normalize(path, data)
	if err != nil {
		return nil, err
	}
	if text, err = textfile.Decode(path, tidy(text)); err != nil {
		return nil, err
	}
	document, err := decode(path, string(text))
	if err != nil {
		return nil, err
	}
	return &File{label: path, document: document}, nil
}

func (f *File) root() node {
	return node{Place{File: f.label, Line: f.document.Line}, f.document, new(error)}
}

// dataFile finds a file relative to the problem file.
func (f *File) dataFile(n node) DataFile {
	name := n.text("the path of a file")
	if n.failed() {
		return DataFile{}
	}
	if f.embedded {
		data, err := builtin.ReadFile("builtin/" + name)
		if err != nil {
			n.fail("%w", err)
		}
		return DataFile{name, data, n.Place}
	}
	// A problem written on Windows must open elsewhere too.
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(f.label), path)
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		n.fail("there is no file %.300q%s; paths are relative to the problem file", path, nearestFile(path))
	}
	return DataFile{Path: path, Place: n.Place}
}

func nearestFile(path string) string {
	entries, err := os.ReadDir(filepath.Dir(path))
	if err != nil {
		return ""
	}
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return suggest.Nearest(filepath.Base(path), names)
}

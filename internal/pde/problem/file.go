package problem

import (
	"embed"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

//go:embed builtin
var builtin embed.FS

// BuiltIn lists the names of the embedded problems.
func BuiltIn() []string { return []string{"contaminant", "diffusion", "diffusion-eigen"} }

// File is well-formed YAML whose keys are not yet checked.
type File struct {
	*document.Document
	embedded bool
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
			hint = document.NearestFile(nameOrPath)
		}
		return nil, spec.BadInput("unknown problem %q%s: there is no such file, and the built-in problems are %s",
			nameOrPath, hint, strings.Join(BuiltIn(), ", "))
	}
	d, err := document.Read(nameOrPath)
	if err != nil {
		return nil, err
	}
	return &File{Document: d}, nil
}

// Parse is Open on the bytes of the file at a path.
func Parse(path string, data []byte) (*File, error) {
	d, err := document.Parse(path, data)
	if err != nil {
		return nil, err
	}
	return &File{Document: d}, nil
}

// dataFile finds a file that the problem file names.
func (f *File) dataFile(n document.Node) DataFile {
	if !f.embedded {
		return DataFile{Path: n.Path(), Place: n.Place}
	}
	name := n.Text("the path of a file")
	data, err := builtin.ReadFile("builtin/" + name)
	if err != nil {
		n.Fail("%w", err)
	}
	return DataFile{name, data, n.Place}
}

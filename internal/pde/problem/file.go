package problem

import (
	"embed"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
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
			hint = nearestFile(nameOrPath)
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

// descriptor matches the names that shells give to pipes, which are in no folder.
var descriptor = regexp.MustCompile(`^/(dev/stdin|(dev|proc/self)/fd/\d+)$`)

// dataFile finds a file relative to the problem file, or to the working
// directory if that comes on a pipe.
func (f *File) dataFile(n document.Node) DataFile {
	name := n.Text("the path of a file")
	if n.Failed() {
		return DataFile{}
	}
	if f.embedded {
		data, err := builtin.ReadFile("builtin/" + name)
		if err != nil {
			n.Fail("%w", err)
		}
		return DataFile{name, data, n.Place}
	}
	// A problem written on Windows must open elsewhere too.
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(path) && !descriptor.MatchString(f.Path) {
		path = filepath.Join(filepath.Dir(f.Path), path)
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		n.Fail("there is no file %.300q%s; paths are relative to the problem file", path, nearestFile(path))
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

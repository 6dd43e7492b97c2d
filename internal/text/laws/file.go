// Package laws is the file syntax of the parameters' laws and the control's
// bounds, shared by problem files and the files that describe outside solvers.
package laws

import (
	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// File gives the uncertainty of a model solved elsewhere. Its
// keys name, constants, parameters and bounds are those of a problem file.
type File struct {
	Name       string
	Parameters []spec.Parameter
	// Lower and Upper are infinite where there is no bound.
	Lower, Upper float64
	// Others holds those of the caller's keys that the file gives.
	Others map[string]Value
}

// Value is YAML left for the caller to decode.
type Value struct {
	Node  *yaml.Node
	Place document.Place
}

// Read reads a file that may also have the given top-level keys, in lower case.
func Read(path string, otherKeys ...string) (*File, error) {
	f, err := document.Read(path)
	if err != nil {
		return nil, err
	}
	root, s := f.Root(), scope.New()
	top := scope.ReadTop(root, append([]string{"name", "constants", "parameters", "bounds", "format"}, otherKeys...))
	s.ReadConstants(top.Get("constants"), nil)
	laws := &File{Name: top.Get("name").Title(), Others: map[string]Value{}}
	laws.Parameters, _ = ReadParameters(s, top.Get("parameters"))
	lower, upper := ReadBounds(s, top.Get("bounds"))
	laws.Lower, laws.Upper = lower.Value, upper.Value
	for _, key := range otherKeys {
		if n := top.Get(key); n.Present() {
			laws.Others[key] = Value{n.YAML, n.Place}
		}
	}
	if root.Failed() {
		return nil, root.Err()
	}
	return laws, nil
}

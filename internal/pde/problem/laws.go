package problem

import (
	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
)

// Laws is a file that gives the uncertainty of a model solved elsewhere. Its
// keys name, constants, parameters and bounds are those of a problem file.
type Laws struct {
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
	Place Place
}

// ReadLaws reads a file that may also have the given top-level keys, in lower case.
func ReadLaws(path string, otherKeys ...string) (*Laws, error) {
	f, err := read(path)
	if err != nil {
		return nil, err
	}
	root, s := f.root(), newNames()
	top := readTop(root, append([]string{"name", "constants", "parameters", "bounds", "format"}, otherKeys...))
	s.readConstants(top.get("constants"), nil)
	laws := &Laws{Name: f.readName(top.get("name")), Parameters: s.readParameters(top.get("parameters")), Others: map[string]Value{}}
	lower, upper := s.bounds(top.get("bounds"))
	laws.Lower, laws.Upper = lower.Value, upper.Value
	for _, key := range otherKeys {
		if n := top.get(key); n.present() {
			laws.Others[key] = Value{n.yaml, n.Place}
		}
	}
	if root.failed() {
		return nil, *root.fault
	}
	return laws, nil
}

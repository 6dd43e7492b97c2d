// Package laws is the file syntax of the parameters' laws and the control's
// bounds, shared by problem files and the files that describe outside solvers.
package laws

import (
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// File gives the uncertainty of a model solved elsewhere. Its name, constants
// and Keys are those of a problem file.
type File struct {
	// Description has the name and the laws.
	Description spec.Description
	// Top and Scope let the caller read its own keys.
	Top   document.Fields
	Scope *scope.Scope
}

// Read reads a file that may also have the given top-level keys, in lower case.
func Read(path string, otherKeys ...string) (*File, error) {
	f, err := document.Read(path)
	if err != nil {
		return nil, err
	}
	root, s := f.Root(), scope.New()
	top := scope.ReadTop(root, slices.Concat([]string{"name", "constants"}, Keys, []string{"format"}, otherKeys))
	s.ReadConstants(top.Get("constants"), nil)
	name, uncertainty := top.Get("name").Title(), ReadUncertainty(s, top)
	d := uncertainty.Law()
	d.Name = name
	return &File{d, top, s}, root.Err()
}

// Package laws is the file syntax of the parameters' laws and the control's
// bounds, shared by problem files and the files that describe outside solvers.
package laws

import (
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// File gives the uncertainty of a model solved elsewhere. Its keys name,
// constants and parameters are those of a problem file.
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
	top := scope.ReadTop(root, append([]string{"name", "constants", "parameters", "format"}, otherKeys...))
	s.ReadConstants(top.Get("constants"), nil)
	d := spec.Description{Name: top.Get("name").Title()}
	d.Parameters, _ = ReadParameters(s, top.Get("parameters"))
	return &File{d, top, s}, root.Err()
}

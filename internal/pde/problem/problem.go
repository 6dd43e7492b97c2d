// Package problem reads problem files. It checks all that can be checked
// without the mesh, and remembers where each value was written so that later
// faults can point there too.
package problem

import (
	"fmt"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// Limits on a problem file.
const (
	MaxFileSize   = 1 << 20 // bytes; twice that with its aliases written out
	MaxParameters = 1000    // the modes of random fields included
	maxEntries    = 1000    // constants, boundary conditions, regions of a coefficient
)

// Problem is a checked problem file with its defaults filled in.
//
// In its formulas, parameter i is Parameters[i]. The coordinates are x1, x2
// and then the modes of each field in turn.
type Problem struct {
	Name string
	// Constants are the names that can be overridden.
	Constants []string
	Mesh      Mesh
	// Parameters are those of the file, then those of the fields.
	Parameters []spec.Parameter
	Fields     []Field
	// Laws are the expressions behind the numbers in the parameters of the file.
	Laws []*expr.Expr

	Diffusion, Reaction, Control, Weight Coefficient
	Velocity                             [2]Formula
	Source, Target                       Nodal
	Boundary                             []Condition
	// BoundaryPlace is where a missing condition would be added.
	BoundaryPlace Place

	Beta Number
	// Lower and Upper are infinite where there is no bound.
	Lower, Upper Number

	// Notes are warnings about what is legal but probably not meant.
	Notes []string
}

// Place is where a value stands in a file.
type Place struct {
	File string
	Line int
	Key  string
}

func (p Place) String() string {
	if p.Key == "" {
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Key)
}

// Parent is the place of the list or mapping that holds the value, on the value's line.
func (p Place) Parent() Place {
	p.Key = p.Key[:max(0, strings.LastIndexAny(p.Key, ".["))]
	return p
}

// Errorf returns an error that starts with the place and matches spec.ErrBadInput.
func (p Place) Errorf(format string, args ...any) error {
	return spec.BadInput("%v: %w", p, fmt.Errorf(format, args...))
}

// Formula is an expression and its place.
type Formula struct {
	Expr  *expr.Expr
	Place Place
}

// Number is a formula of the constants alone.
type Number struct {
	Value float64
	Formula
}

// Mesh is the unit square unless File has a Path.
type Mesh struct {
	Cells int
	File  DataFile
	Place Place
}

// DataFile is a file that the problem file refers to.
type DataFile struct {
	Path string
	// Embedded is the content, for a built-in problem.
	Embedded []byte
	Place    Place
}

// Coefficient is constant on each triangle.
type Coefficient struct {
	Regions []Region
	// Default holds outside the regions. Its Expr is nil if none is given.
	Default Formula
	Place   Place
}

// Region is the value of a coefficient on one physical group.
type Region struct {
	Group string
	Formula
}

// Nodal is given at the nodes: by File if that has a Path, else by the formula.
type Nodal struct {
	Formula
	File DataFile
}

// Kind is a kind of boundary condition, named by its key.
type Kind string

// The kinds of boundary condition.
const (
	Dirichlet Kind = "dirichlet"
	Flux      Kind = "flux"
	Robin     Kind = "robin"
)

// Condition holds on one part of the boundary.
type Condition struct {
	Where string
	// Place is that of Where.
	Place Place
	Kind  Kind
	Value Formula
	// Coefficient belongs to Robin conditions.
	Coefficient Formula
}

// Field is a random field of unit variance, to be cut off after some modes.
// Its mean and standard deviation are already part of the formulas that use it.
type Field struct {
	Name       string
	Covariance string
	Length     Number
	// Smoothness belongs to the Matérn covariance, and is 0 otherwise.
	Smoothness Number
	Modes      int
	Place      Place
}

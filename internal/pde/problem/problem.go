// Package problem reads problem files. It checks all that can be checked
// without the mesh, and remembers where each value was written so that later
// faults can point there too.
package problem

import (
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/laws"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// The values of a problem, with the places where they were written.
type (
	Place   = document.Place
	Formula = scope.Formula
	Number  = scope.Number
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
	// The parameters are those of the file, then those of the fields.
	laws.Uncertainty
	Fields []Field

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

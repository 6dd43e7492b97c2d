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

// Axes are the coordinates that stand for x1, x2 and x3 in a formula. Those
// from FirstTable on are the modes of each field in turn, and then the data.
// Fingerprints depend on these numbers.
var Axes = [...]int{0, 1, -1}

// FirstTable is the first coordinate that is given by its values at the nodes.
const FirstTable = 2

// Problem is a checked problem file with its defaults filled in. In its
// formulas, parameter i is Parameters[i].
type Problem struct {
	Name string
	// Constants are the names that can be overridden.
	Constants []string
	Mesh      Mesh
	// The parameters are those of the file, then those of the fields.
	laws.Uncertainty
	Fields []Field
	Data   []Data
	// AxisUses are the first formulas that use x1, x2 and x3, or the zero Place.
	AxisUses [3]Place

	Diffusion Tensor
	Velocity  Vector
	Reaction  Coefficient
	Source    Nodal
	// Stabilized asks for streamline upwinding.
	Stabilized bool
	Boundary   []Condition
	// BoundaryPlace is where a missing condition would be added.
	BoundaryPlace Place

	Control Control
	Bounds  Bounds

	Target    Nodal
	Weight    Coefficient
	Integrand Formula
	// The sensors are in SensorFile if that has a Path.
	Sensors     []Sensor
	SensorFile  DataFile
	Beta, Price Number

	// Notes are warnings about what is legal but probably not meant.
	Notes []string
}

// Mesh is the unit interval, square or cube unless File has a Path.
type Mesh struct {
	// Dimension is 0 if it is left to the file.
	Cells, Dimension int
	File             DataFile
	// Refine is how often the file's mesh is refined, and Coarser are other meshes of its geometry.
	Refine  int
	Coarser []DataFile
	// PeriodicAxes join the opposite sides of a unit mesh, and JoinPairs a file's periodic pairs.
	PeriodicAxes         [3]bool
	JoinPairs            bool
	Place, PeriodicPlace Place
}

// Group names a physical group, a side of a unit mesh, or all of the boundary.
type Group struct {
	Name  string
	Place Place
}

// Point is a position.
type Point struct {
	Coordinates []Number
	Place       Place
}

// Data is a named function that a file gives: at the nodes, or with an Interpolation at any points.
type Data struct {
	Name          string
	File          DataFile
	Interpolation string
}

// Vector has no components if it is 0.
type Vector struct {
	Components []Formula
	Place      Place
}

// Isotropic is the row and column of an entry that stands for a tensor's whole diagonal.
const Isotropic = -1

// Tensor lists the entries that the file gives, row by row. The others are 0.
type Tensor struct {
	// Dimension is 0 if any will do.
	Dimension int
	Entries   []TensorEntry
	Place     Place
}

// TensorEntry counts its row and column from 0.
type TensorEntry struct {
	Row, Column int
	Coefficient
}

// DataFile is a file that the problem file refers to.
type DataFile struct {
	Path string
	// Embedded is the content, for a built-in problem.
	Embedded []byte
	Place    Place
}

// Coefficient is constant on each cell.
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
	Where Group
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

// Package spec holds the data that an oracle and an optimizer exchange.
//
// The public packages alias these types, so each field is public API and the
// types have no methods.
package spec

import "context"

// Description is all that an optimizer may know about a problem.
type Description struct {
	// Name identifies the problem among those of one server.
	Name string
	// Size is the length of the control u.
	Size int
	// Parameters are the entries of y, in order. They are independent, but for
	// what Correlation and Scenarios say.
	Parameters []Parameter
	// Correlation joins some of the parameters. Nil means none.
	Correlation *Correlation
	// Scenarios are the values of the Measured parameters. Nil means none.
	Scenarios *Scenarios
	// Mass is the symmetric positive definite matrix M of the inner product
	// <a, b> = aᵀMb. Nil means the Euclidean one.
	Mass *Matrix
	// PartialDerivatives says that gradients are plain partial derivatives.
	// False means that they are already multiplied by M⁻¹.
	PartialDerivatives bool
	// ValuesOnly says that the solver has no gradients, so that those of its
	// evaluations are empty. The optimizer then takes differences.
	ValuesOnly bool
	// Noise is the size of the error in a cost, from which the differences get
	// their steps. 0 leaves it to be measured.
	Noise float64
	// Lower and Upper bound each entry of u. Nil or an infinity means no bound.
	Lower, Upper []float64
	// Initial is the design to start from, unless the user gives one. Nil means 0.
	Initial []float64
	// Names label the entries of u in results. Nil means none.
	Names []string
	// Scales are the typical sizes of the entries of u, all positive. Without a
	// mass matrix, each entry's error counts relative to its scale. Nil leaves
	// the scales to be found.
	Scales []float64
	// Nodes is the position of each entry of u in the plane. Nil means none.
	Nodes [][2]float64
	// Triangles index Nodes and serve only to draw results. Nil is allowed.
	Triangles [][3]int32
	// Fingerprint is equal for two oracles only if they compute the same function.
	Fingerprint string
	// ControlMesh has a node for each entry of u. It stands in for Nodes and
	// Triangles in one or three dimensions, or on a boundary. Nil leaves those.
	ControlMesh *Mesh
	// StateMesh has a node for each entry of a state. Nil means that a state
	// has the control's size and lies where the control does.
	StateMesh *Mesh
	// Annotations help to explain results.
	Annotations Annotations
	// Levels are cheaper versions of the problem, from the finest to the coarsest.
	// The problem as stated is level 0, so Levels[k] is level k+1. They do not
	// change the answer, and are no part of the fingerprint.
	Levels []Level
}

// Matrix is a matrix in compressed sparse rows. A symmetric one stores both triangles.
// Row i has the entries RowStart[i] to RowStart[i+1]-1 of Columns and Values.
type Matrix struct {
	RowStart []int32
	Columns  []int32
	Values   []float64
}

// Evaluation is the cost g(u, y) and its gradient with respect to u.
type Evaluation struct {
	Value    float64
	Gradient []float64
}

// Model computes one gradient at a time. Its methods are called concurrently.
type Model interface {
	// Describe returns the same description every time. Callers do not change it.
	Describe() Description
	// Evaluate returns g(u, y) and overwrites gradient, which has the length of u
	// or, with ValuesOnly, is empty. It neither changes u and y nor keeps any argument.
	Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error)
}

// Oracle computes many gradients at a time. Its methods are called concurrently.
type Oracle interface {
	// Describe returns the problem. Callers do not change it.
	Describe(ctx context.Context) (Description, error)
	// Evaluate returns one evaluation for each y, in order, or an error.
	// It changes no argument, and the caller owns the gradients.
	Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]Evaluation, error)
}

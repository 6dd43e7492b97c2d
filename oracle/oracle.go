// Package oracle turns a solver into something that an optimizer can use.
//
// A solver implements [Model]: one cost and gradient at a time. [Local] runs it
// in this process, and [Serve] offers it to other processes over gRPC. Both
// check every u and y before the model sees them, check that its answers are
// finite, bound the number of solves at once, and turn a panic into an error.
package oracle

import (
	"errors"

	"github.com/sglscv/sglscv/internal/spec"
)

type (
	// Model computes one gradient at a time. Its methods are called concurrently.
	//
	//	Describe() Description
	//	Evaluate(ctx context.Context, u, y, gradient []float64) (value float64, err error)
	//
	// Describe returns the same description every time. Evaluate overwrites all
	// of gradient; it neither changes u and y nor keeps any argument.
	Model = spec.Model
	// StateModel is a Model that can also write the PDE's state: a value for
	// each node of the description's StateMesh, or else for each entry of u.
	//
	//	State(ctx context.Context, u, y, state []float64) error
	StateModel = spec.StateModel
	// LeveledModel is a Model whose description has Levels.
	//
	//	Level(k int) Model
	//
	// Level returns the model of Levels[k-1]. It is called concurrently and
	// often, and only the result's Evaluate is used.
	LeveledModel = spec.LeveledModel
	// Oracle computes many gradients at a time. It is what an optimizer takes.
	Oracle = spec.Oracle
	// Description is all that an optimizer may know about a problem.
	Description = spec.Description
	// Parameter is one uncertain input and its law.
	Parameter = spec.Parameter
	// Distribution names a family of laws.
	Distribution = spec.Distribution
	// Quantiles gives any continuous law as a table.
	Quantiles = spec.Quantiles
	// Correlation joins some parameters by a Gaussian copula.
	Correlation = spec.Correlation
	// Scenarios are the values that the Measured parameters take together.
	Scenarios = spec.Scenarios
	// Level is a cheaper version of a problem, with its declared cost.
	Level = spec.Level
	// Matrix is a matrix in compressed sparse rows. A symmetric one stores both triangles.
	Matrix = spec.Matrix
	// Mesh is a set of nodes in one, two or three dimensions, and the simplices between them.
	Mesh = spec.Mesh
	// Annotations say what the cost and the control stand for, to explain results.
	Annotations = spec.Annotations
	// Penalty is the part of the cost that charges for the control.
	Penalty = spec.Penalty
	// Sensor is a point and the state wanted there.
	Sensor = spec.Sensor
	// Region is a named part of the control.
	Region = spec.Region
	// Evaluation is a cost and its gradient.
	Evaluation = spec.Evaluation
	// SampleError is the failure of one y.
	SampleError = spec.SampleError
)

// The families of laws, each with the fields of Parameter that it reads.
const (
	Uniform   = spec.Uniform   // Min, Max
	Normal    = spec.Normal    // Mean, StdDev
	LogNormal = spec.LogNormal // Mu, Sigma of the logarithm; or, if both are 0, Mean, StdDev
	Beta      = spec.Beta      // Alpha, Beta, Min, Max

	TruncatedNormal    = spec.TruncatedNormal    // as Normal before the cut, and Min, Max, which may be infinite
	TruncatedLogNormal = spec.TruncatedLogNormal // as LogNormal before the cut, and Min, Max, which may be infinite
	Triangular         = spec.Triangular         // Min, Mode, Max
	Weibull            = spec.Weibull            // Shape, Scale
	Gumbel             = spec.Gumbel             // Location, Scale; the law of maxima
	Tabulated          = spec.Tabulated          // Quantiles
	Fixed              = spec.Fixed              // Value
	Measured           = spec.Measured           // none: it is a column of Description.Scenarios
)

// ErrBadInput matches errors that no retry can cure. A model wraps it when a y
// makes its equation ill-posed; other errors are tried again on other replicas.
var ErrBadInput = spec.ErrBadInput

// ErrUnavailable is for a model to wrap while something that it depends on is
// down. Serve then answers UNAVAILABLE, and a run waits instead of blaming the y.
var ErrUnavailable = errors.New("the solver is unavailable")

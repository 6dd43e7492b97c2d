// Package method is the contract between an optimization method and the driver.
// A method asks for evaluations; the driver evaluates, counts, records and stops.
package method

import (
	"cmp"
	"iter"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// Method is a deterministic state machine, for a method whose every round is
// alike. Only Tell changes what Snapshot lists.
type Method interface {
	// Ask returns the next round: requests that may all run at once, with at
	// most limits.Remaining ys in total. It returns none if nothing useful fits.
	// Asked again with the same limits before Tell, it returns the same round.
	Ask(limits Limits) []Request
	// Tell takes the answers to the last Ask, one slice for each request, and
	// owns them. They are finite, and gradients are in the problem's inner
	// product. After an error, such as divergence, State is still finite.
	Tell(answers [][]spec.Evaluation) error
	// State is cheap enough to call after every round.
	State() State
	// Snapshot lists all that is needed to go on with the same bits. It loads
	// into a method newly built from the same Setup.
	Snapshot(c *snapshot.Codec)
}

// Overlapper is a Method with work that needs no answers. The driver calls
// Overlap between Ask and Tell, while the solves run. It changes no result.
type Overlapper interface {
	Overlap()
}

// Explainer is a Method whose fit says more about the problem.
type Explainer interface {
	Explain() Insight
}

// Linearizer is a Method that can tell how its answer would follow a small change
// of the problem. Linearize changes no state, and returns nil if it cannot tell.
type Linearizer interface {
	Linearize() *Linearization
}

// Linearization describes a method's objective near its answer.
type Linearization struct {
	// Control is the answer, or one near it at which the gradients below are known.
	Control []float64
	// Ys and Weights are a small quadrature rule for the objective's gradient.
	Ys      [][]float64
	Weights []float64
	// Gradients are those at Ys, or nil if they are not known. Rounding is the
	// relative change of the control that their errors may cause.
	Gradients [][]float64
	Rounding  float64
	// Gradient is the objective's, and Lowest its lowest curvature within the bounds, on Control / Scales.
	Gradient []float64
	Lowest   float64
	// The rule's Hessian is about Flat / Scales² + Σ sign v ⟨v, ·⟩, over the v and signs
	// of Terms. Nil Scales are 1, as they always are beside a mass matrix.
	Flat   float64
	Scales []float64
	Terms  iter.Seq2[[]float64, float64]
}

// Setup is what a method is built from.
type Setup struct {
	Description spec.Description
	Space       *hilbert.Space
	// Initial is the first control: of the right size and within the bounds.
	Initial []float64
	// Options are the user's. A constructor fills in the defaults that it uses,
	// and refuses with spec.BadInput what it cannot honour.
	Options *Options
}

// Limits are what may change from round to round, or when a run is resumed.
type Limits struct {
	// Remaining is the number of evaluations left in the budget.
	Remaining int
	// Capacity is the number of gradients that the oracle can compute at once.
	Capacity int
	// Tolerance is the relative error at which the driver stops; 0 means never.
	Tolerance float64
	// Rarest is the probability of the rarest event that a verdict must allow for; 0 asks for none.
	Rarest float64
}

// Accuracy is the relative error against which failed solves are judged: the
// tolerance, or the default one for a run that has none.
func (l Limits) Accuracy() float64 { return cmp.Or(l.Tolerance, DefaultTolerance) }

// DefaultTolerance is what the front ends ask for when the user does not say.
const DefaultTolerance = 1e-4

// Request asks for the gradient at one control for several y, in the
// parameters' own units. The driver changes nothing in it.
type Request struct {
	// Level is 0 for the problem as stated, or else the cheaper one to which U and
	// the gradients belong. A y there counts for that level's cost.
	Level int
	U     []float64
	Ys    [][]float64
	// Weights, if not nil, make the costs at Ys a weighted sample of the law of
	// g(U, Y): dρ/dμ for draws, or the weights of a positive rule.
	Weights []float64
}

// State is a method's best answer so far. NaN marks a figure that it lacks.
type State struct {
	// Control is valid until the next Tell.
	Control        []float64
	Iterations     int
	Objective      float64
	ObjectiveError float64 // standard error
	GradientNorm   float64
	// ErrorEstimate is the relative error in Control. The driver stops as
	// converged once it is at most the tolerance.
	ErrorEstimate float64
	// Stationary says that more evaluations cannot change Control.
	Stationary bool
	// VarianceRatio is the variance of the gradient over that of the residual
	// left by the control variate.
	VarianceRatio float64
	SpaceSize     int
	MemorySize    int
	Condition     float64
	// Resampled, GateTrips and StepsUndone count from the start of the run.
	Resampled   int
	GateTrips   int
	StepsUndone int
	// Gain is how much lower the objective is than at the start; nil if that is not known.
	Gain *Gain
	// Notes are sentences for the user, such as that the space was capped.
	Notes []string
	Verdict
}

// Gain is a fall of the objective, with its standard error. Its fields are a stored format.
type Gain struct {
	Value, Error float64
	// Clear says that it is beyond doubt. A few huge gains make a large Error, but no doubt.
	Clear bool
}

// Verdict says how far ErrorEstimate can be trusted. Its zero value suits a
// method that has nothing to add.
type Verdict struct {
	// Provisional says that a check is outstanding, so that the run cannot end as converged.
	Provisional bool
	// Rarest is the probability of the likeliest event that the draws could have
	// missed. It is 0 if all values of y were evaluated.
	Rarest float64
	// Local says that the cost is not a convex quadratic, so other minimizers may exist.
	Local bool
	// SolverNoise is the relative noise of a gradient, and NoiseLimited says that it
	// makes up most of the error.
	SolverNoise  float64
	NoiseLimited bool
	// Failures is nil if the solver worked for every y.
	Failures *Failures
}

// Failures describes the y on which the solver fails near the control.
type Failures struct {
	// Probability is their estimated probability, and AtLeast one that they exceed
	// in 99 runs of 100.
	Probability, AtLeast float64
	// Leverage times their probability is about the relative change of the control
	// from leaving them out.
	Leverage float64
	// Where describes them in the parameters' own units.
	Where string
	// Count is the number of failed draws outside the far tails, Y one of them, and
	// Message what the solver last said.
	Count   int
	Y       []float64
	Message string
}

// Insight is what a fit says about the problem. Any field may be empty.
type Insight struct {
	// FirstOrder and Total are the Sobol indices of the gradient, by parameter.
	FirstOrder, Total []float64
	// CostAfter are equally weighted draws of the cost at the last control.
	// Without them the driver uses Request.Weights.
	CostAfter []float64
	// CostChecks, if CostAfter comes from a fit, are true costs that the fit had not
	// seen, each with its prediction.
	CostChecks [][2]float64
	// Mesh is nil unless coarser meshes were used.
	Mesh *MeshError
}

// MeshError is how far the mesh's minimizer is from that of an infinitely fine one.
// Its fields are a stored format.
type MeshError struct {
	// Error is relative, in the control.
	Error float64
	// Asymptotic says that the levels converge at a steady rate. Otherwise Error is
	// only a hint, and Doubt is a clause that says why.
	Asymptotic bool
	Doubt      string
}

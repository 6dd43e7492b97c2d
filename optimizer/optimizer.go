// Package optimizer finds the control u that minimizes the mean of a cost
// g(u, y) over uncertain parameters y, with as few gradients as it can.
//
// It knows a problem only through an [Oracle]. Write one yourself, or wrap a
// solver that computes one gradient at a time with the oracle package's Local.
// [Dial] gives one that spreads the solves over remote servers.
//
// [Minimize] runs in memory, and [MinimizeIn] in a folder that outlives the process.
package optimizer

import (
	"context"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
)

type (
	// Oracle computes many gradients at a time. Its methods are called concurrently.
	//
	//	Describe(ctx context.Context) (Description, error)
	//	Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]Evaluation, error)
	//
	// Evaluate returns one evaluation for each y, in order. It changes no argument,
	// and the caller owns the gradients. An Oracle may also have a method
	// Capacity() int, the number of gradients that it can compute at once, and
	// Level(k int) Oracle, which solves level k of a description that has Levels.
	Oracle = spec.Oracle
	// Description is all that the optimizer knows about a problem.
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
	// Matrix is a square matrix in compressed sparse rows, with both triangles stored.
	Matrix = spec.Matrix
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

// ErrBadInput matches errors about the settings or the problem's description.
var ErrBadInput = spec.ErrBadInput

// Status says how a run stands. It is empty if the run was refused or still goes on.
type Status string

const (
	// Converged means that the estimated error is within the tolerance.
	Converged Status = "converged"
	// Budget means that the method spent all the evaluations that it may, or can
	// use, without showing that it met the tolerance.
	Budget Status = "budget"
	// Interrupted means that the context ended.
	Interrupted Status = "interrupted"
	// Failed means that the oracle gave an error or a bad answer, or that the
	// method diverged.
	Failed Status = "failed"
)

// Progress is the best answer so far. A figure that the method lacks is NaN.
type Progress struct {
	// Control has Description.Size entries.
	Control []float64
	// Evaluations counts every gradient used, start-up and stopping tests included.
	Evaluations int
	// Work adds to them the declared cost of the solves on cheaper levels.
	Work float64
	// Objective estimates the risk, by default the mean cost, and ObjectiveError is its standard error.
	Objective, ObjectiveError float64
	// GradientNorm is that of the estimated mean gradient, in the problem's norm.
	GradientNorm float64
	// ErrorEstimate estimates the relative error in Control.
	ErrorEstimate float64
}

// Result is how a run ended. The caller owns all of it.
type Result struct {
	Progress
	Status Status
	// Reason is a sentence that says why the run ended.
	Reason string
	// Notes are remarks for the user, such as that the space was capped.
	Notes []string
	// Improvement is how much lower the objective is than at the first control, and
	// ImprovementError its standard error. Both are 0 if Control is the first, and NaN if
	// they are not known, as with any method but "auto".
	Improvement, ImprovementError float64
	// Verdict has figures for what the notes say about the limits of the answer.
	Verdict Verdict
	// MeshError estimates the relative error that the mesh itself leaves in Control.
	// It is 0 unless coarser meshes were used, and only a hint unless MeshAsymptotic.
	MeshError      float64
	MeshAsymptotic bool
	// Resumable says that calling [MinimizeIn] again can improve the answer: with more
	// MaxEvaluations after Budget, and with the MaxFailed that Reason names, if it names one.
	Resumable bool
	// Settings are those really used, with the defaults filled in.
	Settings Settings
}

// Verdict says what an answer of "auto" does not cover. The other methods leave
// it empty, with a Rarest of NaN.
type Verdict struct {
	// Rarest is the probability of the likeliest event that the draws could have
	// missed. It is 0 if every value of y was solved. Settings.Rarest lowers it.
	Rarest float64
	// Local says that the cost is not a convex quadratic, so other minimizers may exist.
	Local bool
	// SolverNoise is the relative noise of a gradient, and NoiseLimited says that it
	// makes up most of the error.
	SolverNoise  float64
	NoiseLimited bool
	// FailedProbability is that of the y on which the solver fails, and FailedWhere
	// describes them in the parameters' own units.
	FailedProbability float64
	FailedWhere       string
}

// Minimize runs until the tolerance is met, the budget is spent, ctx ends or
// something fails. The last two give an error, and beside it the best answer so
// far. With a Seed and a Batch, the result has the same bits on one kind of CPU
// however the oracle schedules its work.
func Minimize(ctx context.Context, oracle Oracle, settings Settings) (Result, error) {
	r, err := engine.Minimize(ctx, oracle, settings.internal())
	return newResult(r, settings), err
}

func newResult(r engine.Result, settings Settings) Result {
	if r.Status == "" {
		return Result{}
	}
	result := Result{
		Progress: newProgress(r.Progress), Status: Status(r.Status), Reason: r.Reason, Notes: r.Notes,
		Verdict: newVerdict(run.NewVerdict(r)), Resumable: r.Resumable, Settings: settings.asUsed(r.Settings),
	}
	result.Improvement, result.ImprovementError = r.Improvement()
	if r.Mesh != nil {
		result.MeshError, result.MeshAsymptotic = r.Mesh.Error, r.Mesh.Asymptotic
	}
	return result
}

func newVerdict(v *run.Verdict) Verdict {
	verdict := Verdict{Rarest: float64(v.Rarest), Local: v.Local, SolverNoise: v.SolverNoise, NoiseLimited: v.NoiseLimited}
	if f := v.Failures; f != nil {
		verdict.FailedProbability, verdict.FailedWhere = f.Probability, f.Where
	}
	return verdict
}

func newProgress(p engine.Progress) Progress {
	return Progress{
		Control: p.Control, Evaluations: p.Evaluations, Work: p.Work, Objective: p.Objective, ObjectiveError: p.ObjectiveError,
		GradientNorm: p.GradientNorm, ErrorEstimate: p.ErrorEstimate,
	}
}

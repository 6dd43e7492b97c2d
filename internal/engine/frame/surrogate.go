package frame

import (
	"math/rand/v2"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
)

// Draw is a sample from a measure μ.
type Draw struct {
	// Point is standardized.
	Point []float64
	// Weight is dρ/dμ at the point. It is negative only on a rule with negative weights.
	Weight float64
	// Node is the point's place in a rule, if there is one.
	Node int
}

// Measure is what samples are drawn from.
type Measure interface {
	Draw(rng *rand.Rand) Draw
}

// Surrogate is a model v of y → (∇g, g) whose mean under ρ is known, with the
// measure that it wants its samples from.
type Surrogate interface {
	Measure
	// Add adds mean·E[v] + scale·Σ w v(y), over the draws, to gradient and
	// returns the same for the cost. It changes nothing in the surrogate.
	Add(gradient []float64, mean, scale float64, draws []Draw) (cost float64)
	// Learn owns the evaluations of one iteration. Nothing changes control later.
	Learn(control []float64, draws []Draw, answers []spec.Evaluation)
	// Forget starts afresh from a control.
	Forget(control []float64)
	// Report fills in what the surrogate knows.
	Report(state *method.State)
	Snapshot(c *snapshot.Codec)
}

// Queue is a list of evaluations that must be made before the next iteration.
// A Surrogate may be one. How they are split into rounds changes nothing.
type Queue interface {
	// Pending returns how many evaluations can be made at once, now.
	Pending() int
	// Job returns one of them.
	Job(i int) Job
	// Deliver takes job 0 with its answer.
	Deliver(job Job, answer spec.Evaluation) error
}

// Job is one evaluation of a Queue.
type Job struct {
	Draw
	Control []float64
	// Current says that Control is the present iterate, and that Weight makes the
	// job a sample of ρ.
	Current bool
}

// The values of Options.Fill: the two ways to fill a surrogate's first memory.
const (
	// FillAtInitial evaluates it all at the first control, at once.
	FillAtInitial = "initial"
	// FillBySGD keeps the evaluations of the first steps.
	FillBySGD = "sgd"
)

// Zero is the surrogate v = 0, which makes the frame plain SGD.
type Zero struct{ Measure }

func (Zero) Add([]float64, float64, float64, []Draw) float64 { return 0 }
func (Zero) Learn([]float64, []Draw, []spec.Evaluation)      {}
func (Zero) Forget([]float64)                                {}
func (Zero) Report(*method.State)                            {}
func (Zero) Snapshot(*snapshot.Codec)                        {}

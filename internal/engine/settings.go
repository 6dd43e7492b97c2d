package engine

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// DefaultTolerance is what the front ends ask for when the user does not say.
const DefaultTolerance = method.DefaultTolerance

// The default method stops by itself, so its budget is only a backstop. The
// others usually spend all of theirs.
const (
	defaultBudget      = 100_000
	defaultRivalBudget = 20_000
)

// maxBatch is far above any pool of solvers, and keeps a slip of the finger
// from exhausting the memory.
const maxBatch = 1 << 20

// Settings say how to minimize. The JSON keys are a stored format.
type Settings struct {
	// Method is one of Methods; empty means DefaultMethod.
	Method string `json:"method"`
	// MaxEvaluations is never exceeded, by the evaluations or the work; 0 means the method's default budget.
	MaxEvaluations int `json:"max_evals"`
	// Tolerance is the estimated relative error at which to stop; 0 runs to the budget.
	Tolerance float64 `json:"tol"`
	// Rarest is the probability of the rarest event that must have been drawn, very
	// likely, before the run converges; 0 asks for none.
	Rarest float64 `json:"rarest,omitempty"`
	// MaxFailed is the probability of y on which the solver may fail.
	MaxFailed float64 `json:"max_failed,omitempty"`
	// Multilevel says whether the oracle's cheaper levels may be used; empty means MultilevelAuto.
	Multilevel string `json:"multilevel,omitempty"`
	method.Options

	// Initial is the first control, projected onto the bounds; nil means the
	// problem's own, or else 0.
	Initial []float64 `json:"-"`
	// Reference is the control that errors are measured against; nil means none.
	Reference []float64 `json:"-"`
	// Constructor, if not nil, builds the method, and Method is only its label.
	Constructor Constructor `json:"-"`
	// OnRound, if not nil, is called after every round. It may call
	// Driver.Snapshot if Driver.CanSnapshot. An error ends the run as failed, except for ErrStop.
	OnRound func(Progress) error `json:"-"`
}

// Methods returns the names that Settings.Method accepts, sorted.
func Methods() []string { return slices.Sorted(maps.Keys(methods)) }

// WithDefaults fills in what does not depend on the problem or the method's code.
func (s Settings) WithDefaults() Settings {
	if s.Method == "" {
		s.Method = DefaultMethod
	}
	if s.MaxEvaluations == 0 {
		s.MaxEvaluations = defaultRivalBudget
		if s.Method == DefaultMethod {
			s.MaxEvaluations = defaultBudget
		}
	}
	return s
}

// Validate finds the faults that show without a problem. They match spec.ErrBadInput.
func (s Settings) Validate() error {
	s = s.WithDefaults()
	switch {
	case s.Constructor == nil && methods[s.Method] == nil:
		return spec.BadInput("unknown method %q%s; the methods are %s",
			s.Method, suggest.Nearest(s.Method, Methods()), strings.Join(Methods(), ", "))
	case s.MaxEvaluations < 0:
		return spec.BadInput("the budget (max-evals) must be positive, not %d", s.MaxEvaluations)
	case !(s.Tolerance >= 0) || math.IsInf(s.Tolerance, 0):
		return spec.BadInput("the tolerance (tol) must be finite and not negative, not %v", s.Tolerance)
	case !(s.Rarest >= 0 && s.Rarest < 1):
		return spec.BadInput("the probability of the rarest event (rarest) must be at least 0 and below 1, not %v", s.Rarest)
	case !(s.MaxFailed >= 0 && s.MaxFailed < 1):
		return spec.BadInput("the probability of failure (max-failed) must be at least 0 and below 1, not %v", s.MaxFailed)
	case s.Constructor == nil && s.Method != DefaultMethod && s.Rarest > 0:
		return spec.BadInput("--rarest does not apply to the method %s, which does not estimate its error", s.Method)
	case s.Constructor == nil && s.Method != DefaultMethod && s.MaxFailed > 0:
		return spec.BadInput("--max-failed does not apply to the method %s, which needs every solve", s.Method)
	case s.Multilevel != "" && s.Multilevel != MultilevelAuto && s.Multilevel != MultilevelOff:
		return spec.BadInput("--multilevel must be %s or %s, not %q", MultilevelAuto, MultilevelOff, s.Multilevel)
	case s.Batch < 0 || s.Batch > maxBatch:
		return spec.BadInput("the batch must be from 1 to %d, not %d", maxBatch, s.Batch)
	case spec.FirstNonFinite(s.Anisotropy) >= 0:
		return spec.BadInput("the anisotropy must be finite, but is %v", s.Anisotropy)
	case s.MemoryBudget < 0:
		return spec.BadInput("the memory budget must not be negative, but is %d", s.MemoryBudget)
	}
	return nil
}

func (s Settings) builder() builder {
	if s.Constructor != nil {
		return byRounds(s.Constructor)
	}
	return methods[s.Method]
}

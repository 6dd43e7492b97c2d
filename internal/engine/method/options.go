package method

import (
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

// Options are the settings that methods read. A zero value leaves the choice to
// the method. The JSON keys are a stored format.
type Options struct {
	Seed       uint64 `json:"seed"`
	Batch      int    `json:"batch,omitempty"`
	Step       string `json:"step,omitempty"`
	Level      *int   `json:"level,omitempty"`
	Levels     []int  `json:"levels,omitempty"`
	Sampling   string `json:"sampling,omitempty"`
	Quadrature string `json:"quadrature,omitempty"`
	// Risk is what to minimize, as risk.Parse reads it. Empty means the mean.
	Risk string `json:"risk,omitempty"`
	// MemoryBudget is the number of bytes that the method may hold; 0 is no limit.
	MemoryBudget int64 `json:"memory_budget,omitempty"`
	// IndexSet is the shape of a level: "hyperbolic" or "total-degree".
	IndexSet string `json:"index_set,omitempty"`
	// Anisotropy has a positive weight for each parameter: a larger one allows lower degrees.
	Anisotropy []float64 `json:"anisotropy,omitempty"`
	// MemorySize is the number of gradients fitted: a number or an expression in m.
	MemorySize string `json:"memory_size,omitempty"`
	// Gate says when a fit is not used: "condition" or "gram".
	Gate string `json:"gate,omitempty"`
	// Fill says how the first memory is filled: "initial" or "sgd".
	Fill string `json:"fill,omitempty"`
	// Schedule grows the space: "levels", or a schedule of the convergence
	// theorem such as "exponential:eta=0.5,s=100" or "algebraic:eta=2".
	Schedule string `json:"schedule,omitempty"`
}

// Only refuses each option that is set but not among those that a method reads,
// which are named by their flags. Every method reads the seed, batch and memory budget.
func (o *Options) Only(method string, flags ...string) error {
	measure, err := risk.Parse(o.Risk)
	if err != nil {
		return err
	}
	for _, option := range []struct {
		flag string
		set  bool
	}{
		{"risk", !measure.IsMean()},
		{"step", o.Step != ""},
		{"level", o.Level != nil},
		{"levels", len(o.Levels) > 0},
		{"sampling", o.Sampling != ""},
		{"quadrature", o.Quadrature != ""},
		{"index-set", o.IndexSet != ""},
		{"anisotropy", len(o.Anisotropy) > 0},
		{"memory-size", o.MemorySize != ""},
		{"gate", o.Gate != ""},
		{"fill", o.Fill != ""},
		{"schedule", o.Schedule != ""},
	} {
		if option.set && !slices.Contains(flags, option.flag) {
			return spec.BadInput("--%s does not apply to the method %s", option.flag, method)
		}
	}
	return nil
}

package frame

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// RoundWidth returns how many independent evaluations to ask for at once: enough
// to keep many replicas busy, but few enough for their answers to fit in memory.
func RoundWidth(setup method.Setup) int {
	bytes := int64(256 << 20)
	if budget := setup.Options.MemoryBudget; budget > 0 {
		bytes = min(bytes, budget/4)
	}
	each := 8 * int64(setup.Description.Size+len(setup.Description.Parameters))
	return int(min(max(bytes/each, 1), 2048))
}

// Fits reports whether the memory budget allows so many bytes.
func Fits(setup method.Setup, bytes float64) bool {
	return setup.Options.MemoryBudget == 0 || bytes <= float64(setup.Options.MemoryBudget)
}

// CheckMemory refuses what needs more bytes than the memory budget.
func CheckMemory(setup method.Setup, bytes float64, format string, args ...any) error {
	if Fits(setup, bytes) {
		return nil
	}
	return spec.BadInput("%s needs %.4g MiB, but the memory budget is %.4g MiB",
		fmt.Sprintf(format, args...), bytes/(1<<20), float64(setup.Options.MemoryBudget)/(1<<20))
}

// Blank returns a state that knows nothing but its control.
func Blank(control []float64) method.State {
	unknown := math.NaN()
	return method.State{
		Control: control, Objective: unknown, ObjectiveError: unknown, GradientNorm: unknown,
		ErrorEstimate: unknown, VarianceRatio: unknown, Condition: unknown,
	}
}

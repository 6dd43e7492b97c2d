package lscv

import (
	"fmt"
	"math"
	"sort"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// schedule is one of the two in the paper's convergence theorem: the step is
// τ (k+1)^(t-1) and the memory ⌈s (k+1)^(1-t)⌉.
type schedule struct {
	exponential bool
	// eta is the rate at which the gradient's best approximation improves with m.
	eta, s, tau float64
	// quasiOptimality is the paper's C_μ.
	quasiOptimality float64
}

func parseSchedule(text string) (schedule, error) {
	kind, settings, _ := strings.Cut(text, ":")
	if err := frame.Choose(&kind, "schedule", "levels", "exponential", "algebraic"); err != nil {
		return schedule{}, err
	}
	c := schedule{exponential: kind == "exponential", s: 0.25}
	if c.exponential {
		c.s = 5
	}
	fields := map[string]*float64{"eta": &c.eta, "s": &c.s, "tau": &c.tau}
	for setting := range strings.SplitSeq(settings, ",") {
		name, number, _ := strings.Cut(strings.TrimSpace(setting), "=")
		value, err := strconv.ParseFloat(number, 64)
		if kind == "levels" || fields[name] == nil || err != nil || !(value > 0) || math.IsInf(value, 0) {
			return c, spec.BadInput("--schedule %q: write exponential:eta=X or algebraic:eta=X, then if you like ,s=X and ,tau=X, all positive", text)
		}
		*fields[name] = value
	}
	switch {
	case c.eta == 0:
		return c, spec.BadInput("--schedule %q needs eta, the rate at which the approximation error falls", text)
	case !c.exponential && c.s >= 1:
		return c, spec.BadInput("--schedule %q: s is the share of all gradients that is kept, so it must be below 1", text)
	}
	return c, nil
}

// growth returns (k+1)^(1-t).
func (c schedule) growth(k int) float64 {
	if c.exponential {
		return math.Cbrt(float64(k+1) * float64(k+1))
	}
	return float64(k + 1)
}

// memory never asks for more gradients than there have been.
func (c schedule) memory(k int) int {
	first := math.Ceil(min(c.s, maxMemory))
	return int(min(math.Ceil(c.s*c.growth(k)), first+float64(k)))
}

func (c schedule) space(memory int) int {
	s := float64(memory)
	m := math.Sqrt((1-math.Ln2)/(c.eta*c.quasiOptimality)*s) / 2
	if !c.exponential {
		m = (1 - math.Ln2) / (2 * (1 + 2*c.eta)) / c.quasiOptimality * s / max(math.Log(s), 1)
	}
	return int(max(min(m, s), 1))
}

// step waits until the theorem's step is stable, since the theorem holds only
// from some iteration on. Without τ, that is after a thousand.
func (c schedule) step(s frame.Situation) float64 {
	stable, tau := memoryStep(s), c.tau
	if tau == 0 {
		tau = s.Stable / 2 * c.growth(1000)
	}
	return min(stable, tau/c.growth(s.Iteration))
}

// theorem adds one polynomial at a time, in the order of their levels.
func (p *planner) theorem() (plan, error) {
	o := p.Options
	c, err := parseSchedule(o.Schedule)
	switch {
	case err != nil:
		return plan{}, err
	case len(o.Levels) > 0 || o.MemorySize != "":
		return plan{}, spec.BadInput("--schedule %q sets the space and the memory, so --levels and --memory-size do not apply", o.Schedule)
	case c.tau > 0 && o.Step != "":
		return plan{}, spec.BadInput("--step replaces the schedule's step, so give either it or tau")
	case o.Sampling == frame.Prior:
		return plan{}, spec.BadInput("--schedule %q needs arcsine or optimal sampling", o.Schedule)
	}
	c.quasiOptimality = 1
	if o.Sampling == frame.Arcsine {
		c.quasiOptimality = math.Pow(4/math.Pi, float64(len(p.laws)))
	}
	if o.Level == nil {
		levels := p.defaultLevels(maxSpace, poly.MaxDegree)
		o.Level = &levels[len(levels)-1]
	}
	indices, err := p.set(*o.Level)
	if err != nil {
		return plan{}, err
	}
	space := func(memory int) int { return min(c.space(memory), len(indices)) }
	bytes := func(memory int) float64 { return p.bytes(space(memory), memory, true) }
	if err := frame.CheckMemory(p.Setup, bytes(c.memory(0)), "the first memory of %d gradients", c.memory(0)); err != nil {
		return plan{}, err
	}
	longest := sort.Search(maxMemory, func(memory int) bool { return !frame.Fits(p.Setup, bytes(memory+1)) })
	memoryNote := fmt.Sprintf("The memory budget caps the memory at %d gradients and the space at %d polynomials.", longest, space(longest))
	spaceNote := fmt.Sprintf("The space is capped at level %d (%d polynomials).", *o.Level, len(indices))
	at := func(samples int) sizes {
		s := sizes{fit: c.memory(samples)}
		if s.fit > longest {
			s.fit, s.note = longest, memoryNote
		} else if c.space(s.fit) > len(indices) {
			s.note = spaceNote
		}
		s.space, s.keep = space(s.fit), s.fit
		return s
	}
	return plan{indices: indices[:space(longest)], at: at, step: c.step}, nil
}

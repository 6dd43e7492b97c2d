package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/process/footprint"
	"github.com/sglscv/sglscv/internal/runs/run"
)

// bindSettings makes the flags of a run fill in s.
func bindSettings(flags *pflag.FlagSet, s *engine.Settings) {
	flags.StringVar(&s.Method, "method", engine.DefaultMethod, "`NAME` of the method: "+strings.Join(engine.Methods(), ", "))
	flags.Float64Var(&s.Tolerance, "tol", engine.DefaultTolerance, "stop at an estimated relative error of `X` in the control; 0 runs to the budget")
	flags.Var((*count)(&s.MaxEvaluations), "max-evals", "evaluate at most `N` gradients (default 100000 for auto, 20000 for the others)")
	bindGoal(flags, s)
	flags.Uint64Var(&s.Seed, "seed", 0, "`N` chooses the random draws")
	bindMethodOptions(flags, s)
}

const (
	rarestUsage    = "do not converge until an event of probability `P` would very likely have been drawn"
	maxFailedUsage = "let the solver fail on y of probability up to `P`; the answer is then for the law given that it succeeds"
)

// bindGoal binds the flags that say what is minimized, over which y, and on which levels.
func bindGoal(flags *pflag.FlagSet, s *engine.Settings) {
	flags.StringVar(&s.Risk, "risk", "", "`RISK` of the cost to minimize: "+risk.Syntax+" (default mean)")
	flags.Float64Var(&s.Rarest, "rarest", 0, rarestUsage)
	flags.Float64Var(&s.MaxFailed, "max-failed", 0, maxFailedUsage)
	flags.StringVar(&s.Multilevel, "multilevel", "", "`CHOICE` of whether auto may use cheaper versions of the problem, such as coarser meshes: auto (the default) or off")
}

// bindMethodOptions binds the flags that a method reads.
func bindMethodOptions(flags *pflag.FlagSet, s *engine.Settings) {
	flags.Var((*count)(&s.Batch), "batch", "ask for `N` gradients at once (default: auto follows the oracle's capacity, the others use 1 for each step; a first memory or a pass over a rule still goes out whole)")
	flags.StringVar(&s.Step, "step", "", "step size: a number, or an `EXPR` in k (iteration), m (space dimension) and s (memory size)")
	flags.Func("level", "level `L` of the space of lscv-fixed", func(text string) error {
		level, err := strconv.Atoi(text)
		s.Level = &level
		return err
	})
	flags.IntSliceVar(&s.Levels, "levels", nil, "levels `L1,L2,...` of the spaces of lscv-variable")
	flags.StringVar(&s.IndexSet, "index-set", "", "`SHAPE` of a level: hyperbolic or total-degree")
	flags.Float64SliceVar(&s.Anisotropy, "anisotropy", nil, "weights `W1,W2,...` of the parameters: a larger one allows lower degrees")
	flags.StringVar(&s.Sampling, "sampling", "", "`MEASURE` that y is drawn from: arcsine, optimal or prior")
	flags.StringVar(&s.MemorySize, "memory-size", "", "gradients fitted: a number, or an `EXPR` in m")
	flags.StringVar(&s.Gate, "gate", "", "`TEST` by which a fit is not used: condition or gram")
	flags.StringVar(&s.Fill, "fill", "", "`WAY` to fill the first memory: initial or sgd")
	flags.StringVar(&s.Schedule, "schedule", "", "`SCHEDULE` of lscv-variable: levels, exponential:eta=X or algebraic:eta=X")
	flags.StringVar(&s.Quadrature, "quadrature", "", "`RULE` of saga, gd and lbfgs: gauss:POINTS, sparse:LEVEL, adaptive:POINTS or sobol:COUNT")
}

// bindLimits binds the flags that change where an existing run stops.
func bindLimits(flags *pflag.FlagSet, limits *run.Limits) {
	number := func(name string, limit **float64, usage string) {
		flags.Func(name, usage, func(text string) error {
			x, err := strconv.ParseFloat(text, 64)
			*limit = &x
			return err
		})
	}
	number("tol", &limits.Tolerance, "stop at an estimated relative error of `X` instead; 0 runs to the budget")
	flags.Func("max-evals", "a new budget of `N` gradients, which counts those already evaluated", func(text string) error {
		limits.MaxEvaluations = new(int)
		return (*count)(limits.MaxEvaluations).Set(text)
	})
	number("rarest", &limits.Rarest, rarestUsage)
	number("max-failed", &limits.MaxFailed, maxFailedUsage)
}

func bindMemoryBudget(flags *pflag.FlagSet, budget *int64, holder string) {
	*budget = footprint.DefaultBudget()
	usage := "`SIZE` that " + holder + " may hold, such as 2GiB; 0 is no limit (default half of the machine's or container's memory)"
	flags.Func("memory-budget", usage, func(text string) error {
		bytes, err := humanize.ParseBytes(text)
		// A comma could be a decimal one, and the parser would drop it.
		if err != nil || bytes > math.MaxInt64 || strings.Contains(text, ",") {
			return errors.New("expected a size such as 500MB or 1.5GiB")
		}
		*budget = int64(bytes)
		return nil
	})
}

func bindCheckpointInterval(flags *pflag.FlagSet, interval *time.Duration) {
	flags.DurationVar(interval, "checkpoint-every", run.DefaultCheckpointInterval,
		"least `TIME` between checkpoints; they come more rarely if they are slow to write")
}

func bindMetricsListen(flags *pflag.FlagSet, address *string) {
	flags.StringVar(address, "metrics-listen", "", "serve Prometheus metrics at `HOST:PORT` (default none)")
}

// count is a positive whole number, which may be written as 1e4.
type count int

func (c *count) Type() string   { return "int" }
func (c *count) String() string { return strconv.Itoa(int(*c)) }

func (c *count) Set(text string) error {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || x < 1 || x > 1e18 || x != math.Trunc(x) {
		return errors.New("expected a positive whole number")
	}
	*c = count(x)
	return nil
}

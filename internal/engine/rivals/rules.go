package rivals

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

// newDescent needs room for so many vectors beside a round's answers.
func newDescent(setup method.Setup, name string, s stepper, vectors int, reduction func(int) float64) (method.Method, error) {
	o := setup.Options
	if err := o.Only(name, "risk", "step", "quadrature"); err != nil {
		return nil, err
	}
	joint, err := poly.NewJoint(setup.Description)
	if err != nil {
		return nil, err
	}
	d := &descent{
		stepper: s, rules: quadrature.For(joint), space: setup.Space, seed: o.Seed, width: roundWidth(setup),
		reduction: reduction, control: setup.Initial,
	}
	d.JoeKuo = true
	d.risk, err = risk.Parse(o.Risk)
	if err != nil {
		return nil, err
	}
	if o.Quadrature == "" {
		o.Quadrature = d.defaultFamily()
	}
	d.afford = func(c quadrature.Choice) error {
		if err := d.rules.Check(c); err != nil {
			return err
		}
		held := float64(d.width)
		if !d.risk.IsMean() || c.Family == quadrature.Adaptive {
			held = d.rules.Size(c)
		}
		bytes := vectorBytes(setup)*(float64(vectors)+held) + d.rules.Bytes(c)
		return frame.CheckMemory(setup, bytes, "%s on %s, with %.0f gradients at once,", name, c, held)
	}
	choice, open, err := quadrature.Parse(o.Quadrature)
	if err != nil {
		return nil, err
	}
	if !d.risk.IsMean() && (choice.Family == quadrature.Sparse || choice.Family == quadrature.Adaptive) {
		return nil, spec.BadInput("a risk needs positive weights, which a sparse grid lacks; use --quadrature gauss or sobol")
	}
	if err := d.afford(choice); err != nil {
		return nil, err
	}
	d.refines, d.sweep.joint, d.Cost, d.Residual = open && !d.rules.Exact(choice), joint, math.NaN(), math.NaN()
	if err := d.enter(choice); err != nil {
		return nil, err
	}
	return d, nil
}

func vectorBytes(setup method.Setup) float64 { return 8 * float64(setup.Description.Size) }

func roundWidth(setup method.Setup) int {
	if batch := setup.Options.Batch; batch > 0 {
		return batch
	}
	return frame.RoundWidth(setup)
}

// defaultFamily leaves sparse grids once a usual budget allows only their first
// levels, and Gauss rules if a risk's integrand has a jump.
func (d *descent) defaultFamily() string {
	switch free, mean := d.rules.Free(), d.risk.IsMean(); {
	case free == 0, free <= 2 && mean, free <= 3 && !mean && !d.risk.HasTail():
		return quadrature.Gauss
	case free <= 10 && mean:
		return quadrature.Sparse
	}
	return quadrature.Sobol
}

// enter starts on a rule, at the present control.
func (d *descent) enter(choice quadrature.Choice) error {
	d.Choice, d.Growing, d.last, d.entry, d.best = choice, choice.Family == quadrature.Adaptive, point{}, d.control, d.control
	return d.build()
}

// build makes the rule that the standing describes, and begins a sweep.
func (d *descent) build() error {
	if d.Choice.Family == quadrature.Adaptive {
		d.sweep.rule = d.buildGrid()
	} else {
		d.Choice.Searched = !d.JoeKuo
		rule, err := d.rules.Build(d.Choice, d.seed)
		if err != nil {
			return err
		}
		d.sweep.rule = rule
	}
	d.begin(d.control)
	return nil
}

func (d *descent) begin(control []float64) { d.sweep.begin(control, d.Growing || !d.risk.IsMean()) }

// CheckBudget refuses a rule that the budget cannot pass over once.
func (d *descent) CheckBudget(evaluations int) error {
	switch points, rows := int(d.rules.Size(d.Choice)), d.rules.Rows(); {
	case points <= evaluations:
		return nil
	case rows > 1 && d.Choice.Family != quadrature.Sobol:
		return spec.BadInput("each iteration needs %d evaluations to cover the %d scenarios, but --max-evals is %d; "+
			"raise it, or pick among them with --quadrature sobol", points, rows, evaluations)
	default:
		return spec.BadInput("the rule %s has %d points, and each iteration evaluates them all, but --max-evals is %d", d.Choice, points, evaluations)
	}
}

package rivals

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sort"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/spec"
)

// NewSAGA returns SAGA with importance sampling: the frame whose surrogate is the
// last gradient at each point of a rule. It converges linearly to the rule's
// minimizer, at a rate that falls with the number of points, and stores a
// gradient for each.
func NewSAGA(setup method.Setup) (method.Method, error) {
	o := setup.Options
	if err := o.Only("saga", "step", "sampling", "quadrature", "fill"); err != nil {
		return nil, err
	}
	if err := frame.Choose(&o.Fill, "fill", frame.FillBySGD, frame.FillAtInitial); err != nil {
		return nil, err
	}
	joint, err := poly.NewJoint(setup.Description)
	if err != nil {
		return nil, err
	}
	rules := quadrature.For(joint)
	choice, err := sagaRule(setup, rules)
	if err != nil {
		return nil, err
	}
	t := &table{dimension: joint.Len(), fillsAtOnce: o.Fill == frame.FillAtInitial, tableState: tableState{JoeKuo: true}}
	if err := rules.Check(choice); err != nil {
		return nil, err
	}
	if err := frame.CheckMemory(setup, tableBytes(setup, choice, rules), "saga on the %.0f points of %s", rules.Size(choice), choice); err != nil {
		return nil, err
	}
	t.build = func() (err error) {
		choice.Searched = !t.JoeKuo
		t.Rule, err = rules.Build(choice, o.Seed)
		return err
	}
	if err := t.build(); err != nil {
		return nil, err
	}
	if err := t.chooseOdds(&o.Sampling); err != nil {
		return nil, err
	}
	o.Quadrature, t.note = choice.String(), ruleNote(rules, choice, t.Len())
	t.Forget(setup.Initial)
	step := func(s frame.Situation) float64 { return s.Stable / 3 / (1 + float64(s.Memory)/float64(500*s.Batch)) }
	return inFrame(setup, frame.Design{Law: joint, Surrogate: t, Step: step, Averaged: 0.05})
}

func ruleNote(rules quadrature.Rules, choice quadrature.Choice, points int) string {
	if rules.Exact(choice) {
		return fmt.Sprintf("The control and the objective are those of the exact sum over the %d scenarios.", points)
	}
	return fmt.Sprintf("The control and the objective are those of the %d-point rule %s, whose own error is not known.", points, choice)
}

func tableBytes(setup method.Setup, c quadrature.Choice, rules quadrature.Rules) float64 {
	const bookkeeping = 5
	return frame.Bytes(setup) + rules.Bytes(c) + 8*rules.Size(c)*float64(setup.Description.Size+bookkeeping)
}

// sagaRule takes the user's rule, or else the largest that the default budget
// passes over many times.
func sagaRule(setup method.Setup, rules quadrature.Rules) (quadrature.Choice, error) {
	const mostPoints, mostDegree = 1024, 20
	text := setup.Options.Quadrature
	if text == "" {
		// Positive weights keep the cost convex. With under three points each way, tensor rules are too coarse.
		text = quadrature.Gauss
		if rules.Free() > 0 && rules.Size(quadrature.Choice{Family: text, Order: 3}) > mostPoints {
			text = quadrature.Sobol
		}
	}
	choice, open, err := quadrature.Parse(text)
	for open && !rules.Exact(choice) {
		finer := choice.Finer(rules.Free())
		size := rules.Size(finer)
		if size > mostPoints || finer.Family != quadrature.Sobol && finer.Order > mostDegree || !frame.Fits(setup, tableBytes(setup, finer, rules)) {
			break
		}
		choice = finer
	}
	return choice, err
}

// table is SAGA's frame.Surrogate, and the frame.Queue that may fill it.
type table struct {
	quadrature.Rule
	build       func() error
	dimension   int
	fillsAtOnce bool
	note        string
	// cumulative[i] is the chance of drawing a point up to i.
	cumulative []float64

	tableState
	start []float64
	// A gradient is nil, and counts as 0, until its point is drawn.
	gradients           [][]float64
	costs, meanGradient []float64
}

// tableState is stored in checkpoints under these field names.
type tableState struct {
	Writes   int
	MeanCost float64
	// JoeKuo is false in runs that began before Sobol points had those direction numbers.
	JoeKuo bool
}

// chooseOdds reads the sampling as a law on the points. Arcsine, which is how
// Gauss points spread, draws each equally often, as the paper does. Prior follows
// the weights. Optimal is the mean of the two, and so within a factor 2 of both
// the fastest renewal of the table and the smallest weights.
func (t *table) chooseOdds(sampling *string) error {
	n, total, largest := float64(t.Len()), 0.0, 0.0
	for i := range t.Len() {
		total += math.Abs(t.Weight(i))
		largest = max(largest, math.Abs(t.Weight(i)))
	}
	if *sampling == "" && n*largest > 10*total {
		*sampling = frame.Optimal
	}
	if err := frame.Choose(sampling, "sampling", frame.Arcsine, frame.Optimal, frame.Prior); err != nil {
		return err
	}
	byWeight, sum := map[string]float64{frame.Arcsine: 0, frame.Optimal: 0.5, frame.Prior: 1}[*sampling], 0.0
	t.cumulative = make([]float64, t.Len())
	for i := range t.cumulative {
		sum += byWeight*math.Abs(t.Weight(i))/total + (1-byWeight)/n
		t.cumulative[i] = sum
	}
	return nil
}

func (t *table) Draw(rng *rand.Rand) frame.Draw {
	total := t.cumulative[t.Len()-1]
	node := sort.SearchFloat64s(t.cumulative, (1-rng.Float64())*total)
	chance := t.cumulative[node]
	if node > 0 {
		chance -= t.cumulative[node-1]
	}
	return t.draw(node, chance/total)
}

func (t *table) draw(node int, chance float64) frame.Draw {
	d := frame.Draw{Point: make([]float64, t.dimension), Weight: t.Weight(node) / chance, Node: node}
	t.Point(node, d.Point)
	return d
}

func (t *table) Add(gradient []float64, mean, scale float64, draws []frame.Draw) float64 {
	kernel.Axpy(mean, t.meanGradient, gradient)
	cost := mean * t.MeanCost
	for _, d := range draws {
		kernel.Axpy(scale*d.Weight, t.gradients[d.Node], gradient)
		cost += scale * d.Weight * t.costs[d.Node]
	}
	return cost
}

func (t *table) Learn(_ []float64, draws []frame.Draw, answers []spec.Evaluation) {
	for i, d := range draws {
		t.write(d.Node, answers[i])
	}
}

func (t *table) write(node int, e spec.Evaluation) {
	t.accumulate(node, -1)
	// A copy, since the gradient may be part of a block that would then stay alive.
	t.gradients[node], t.costs[node] = append(t.gradients[node][:0], e.Gradient...), e.Value
	t.accumulate(node, 1)
	// Rounding in the mean would bias every step, so it is summed afresh once a pass.
	t.Writes++
	if t.Writes%t.Len() == 0 {
		clear(t.meanGradient)
		t.MeanCost = 0
		for i := range t.gradients {
			t.accumulate(i, 1)
		}
	}
}

func (t *table) accumulate(node int, sign float64) {
	weight := sign * t.Weight(node)
	kernel.Axpy(weight, t.gradients[node], t.meanGradient)
	t.MeanCost += weight * t.costs[node]
}

func (t *table) Forget(control []float64) {
	t.tableState, t.start = tableState{JoeKuo: t.JoeKuo}, control
	t.gradients, t.costs, t.meanGradient = make([][]float64, t.Len()), make([]float64, t.Len()), make([]float64, len(control))
}

func (t *table) Pending() int {
	if !t.fillsAtOnce {
		return 0
	}
	return max(t.Len()-t.Writes, 0)
}

func (t *table) Job(i int) frame.Job {
	return frame.Job{Draw: t.draw(t.Writes+i, 1/float64(t.Len())), Control: t.start, Current: true}
}

func (t *table) Deliver(job frame.Job, answer spec.Evaluation) error {
	t.write(job.Node, answer)
	return nil
}

func (t *table) Report(state *method.State) {
	state.SpaceSize, state.MemorySize = t.Len(), t.Len()
	state.Notes = append(state.Notes, t.note)
}

func (t *table) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &t.tableState)
	if c.Loading() && !t.JoeKuo {
		if err := t.build(); err != nil {
			c.Fail(err)
		}
	}
	c.Floats(&t.start)
	c.Rows(&t.gradients)
	c.Floats(&t.costs)
	c.Floats(&t.meanGradient)
}

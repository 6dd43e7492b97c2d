package lscv

import (
	"math/rand/v2"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/memory"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	fillStream = frame.SurrogateStream + iota
	coinStream
	resampleStream
)

// fit is the least-squares frame.Surrogate, and the frame.Queue that fills and
// resamples its memory.
type fit struct {
	joint       *poly.Joint
	laws        []*poly.Law
	plan        plan
	seed        uint64
	sampling    string
	gate        memory.Gate
	fillsAtOnce bool
	notes       []string

	fitState
	// start is the control at which the first memory is filled.
	start   []float64
	memory  *memory.Memory
	measure frame.Measure
}

// fitState is stored in checkpoints under these field names.
type fitState struct {
	// Seen counts the entries since the memory was empty, and Filled those that
	// were ever drawn to fill it.
	Seen, Filled int
	Space        int
	// Usable is the gate's verdict for the next iteration.
	Usable bool
	// Redraws are the entries that are still to be resampled before the space grows.
	Redraws                    []int
	Growths, Resampled         int
	GateTrips, GatedIterations int
}

func (f *fit) Forget(control []float64) {
	f.Seen, f.Usable, f.Redraws, f.start = 0, false, nil, control
	f.memory = memory.New(f.setSpace(f.plan.at(0).space), f.gate)
}

func (f *fit) setSpace(size int) *poly.Basis {
	indices := f.plan.indices[:size]
	f.Space, f.measure = size, frame.NewMeasure(f.sampling, f.joint, indices)
	return poly.NewBasis(f.laws, indices)
}

// missing returns how many entries the first memory lacks.
func (f *fit) missing() int { return max(f.plan.at(0).fit-f.Seen, 0) }

// target returns the sizes that the plan asks for now.
func (f *fit) target() sizes { return f.plan.at(max(f.Seen-f.plan.at(0).fit, 0)) }

func (f *fit) Draw(rng *rand.Rand) frame.Draw { return f.measure.Draw(rng) }

func (f *fit) Add(gradient []float64, mean, scale float64, draws []frame.Draw) float64 {
	if !f.Usable {
		return 0
	}
	combination, values := make([]float64, f.Space), make([]float64, f.Space)
	combination[0] = mean
	for _, d := range draws {
		f.memory.Basis().Evaluate(values, d.Point)
		kernel.Axpy(scale*d.Weight, values, combination)
	}
	return f.memory.Apply(gradient, combination)
}

func (f *fit) Learn(control []float64, draws []frame.Draw, answers []spec.Evaluation) {
	if f.missing() == 0 {
		f.GatedIterations++
		if !f.Usable {
			f.GateTrips++
		}
	}
	for i, d := range draws {
		f.remember(control, d, answers[i])
	}
	if space := f.target().space; space > f.Space {
		f.memory.FitAll()
		f.chooseRedraws(space)
	}
	f.refresh()
}

func (f *fit) remember(control []float64, d frame.Draw, answer spec.Evaluation) {
	if f.sampling != frame.Optimal || f.Space == len(f.plan.indices) {
		control = nil
	}
	f.Seen++
	target := f.target()
	if target.space > f.Space {
		target.fit = f.memory.Fitted()
	}
	entry := memory.Entry{Point: d.Point, Weight: d.Weight, Cost: answer.Value, Gradient: answer.Gradient, Control: control}
	f.memory.Push(entry, target.fit, target.keep)
}

// chooseRedraws is Algorithm 3. The new optimal measure is a mixture of the old
// one and that of the new polynomials, so each entry stays with the old one's share.
func (f *fit) chooseRedraws(space int) {
	if f.sampling != frame.Optimal {
		return
	}
	rng := draw.Source(f.seed, coinStream, uint64(f.Growths))
	for i := range f.memory.Len() {
		if rng.IntN(space) >= f.Space {
			f.Redraws = append(f.Redraws, i)
		}
	}
}

// refresh grows the space once nothing is left to resample, and consults the gate.
func (f *fit) refresh() {
	if f.missing() > 0 || len(f.Redraws) > 0 {
		return
	}
	if space := f.target().space; space > f.Space {
		f.Growths++
		if basis := f.setSpace(space); f.sampling == frame.Optimal {
			f.memory.Rebuild(basis, poly.OptimalWeight)
		} else {
			f.memory.AddColumns(basis)
		}
	}
	f.Usable = f.memory.Usable()
}

func (f *fit) Pending() int {
	if f.fillsAtOnce && f.missing() > 0 {
		return f.missing()
	}
	return len(f.Redraws)
}

func (f *fit) Job(i int) frame.Job {
	if len(f.Redraws) == 0 {
		return frame.Job{Draw: f.Draw(draw.Source(f.seed, fillStream, uint64(f.Filled+i))), Control: f.start, Current: true}
	}
	old, point := f.memory.Entry(f.Redraws[i]), make([]float64, len(f.laws))
	rng := draw.Source(f.seed, resampleStream, uint64(f.Resampled+i))
	poly.SampleOptimal(rng, f.laws, f.plan.indices[f.Space:f.target().space], point)
	return frame.Job{Draw: frame.Draw{Point: point}, Control: old.Control}
}

func (f *fit) Deliver(job frame.Job, answer spec.Evaluation) error {
	if len(f.Redraws) == 0 {
		f.Filled++
		f.remember(job.Control, job.Draw, answer)
	} else {
		values := make([]float64, f.Space)
		f.memory.Basis().Evaluate(values, job.Point)
		f.memory.Replace(f.Redraws[0], memory.Entry{
			Point: job.Point, Weight: poly.OptimalWeight(values), Cost: answer.Value, Gradient: answer.Gradient, Control: job.Control,
		})
		f.Redraws = f.Redraws[1:]
		f.Resampled++
	}
	f.refresh()
	return nil
}

func (f *fit) Report(state *method.State) {
	state.SpaceSize, state.MemorySize = f.Space, max(f.memory.Fitted(), f.plan.at(0).fit)
	state.Condition, state.Resampled, state.GateTrips = f.memory.Condition(), f.Resampled, f.GateTrips
	state.Notes = slices.Concat(state.Notes, f.notes)
	if note := f.target().note; note != "" {
		state.Notes = append(state.Notes, note)
	}
	if f.GatedIterations >= 100 && 2*f.GateTrips > f.GatedIterations {
		state.Notes = append(state.Notes,
			"The gate refused the fit in most iterations, which were then plain SGD: raise --memory-size, or use --sampling optimal.")
	}
}

func (f *fit) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &f.fitState)
	c.Floats(&f.start)
	if c.Loading() && c.Err() == nil {
		if f.Space > len(f.plan.indices) {
			c.Fail(spec.BadInput("the checkpoint has %d polynomials, but these settings allow %d", f.Space, len(f.plan.indices)))
			return
		}
		f.memory = memory.New(f.setSpace(f.Space), f.gate)
	}
	f.memory.Snapshot(c)
}

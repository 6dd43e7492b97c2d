package engine

import (
	"math"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// Status says how a run ended. The values are a stored format.
type Status string

const (
	// Converged means that the estimated error is within the tolerance.
	Converged Status = "converged"
	// Budget means that the method has spent all that it may, or all that it can
	// use, without showing that it met the tolerance.
	Budget Status = "budget"
	// Interrupted means that the caller stopped the run.
	Interrupted Status = "interrupted"
	// Failed means that the oracle or the method gave an error.
	Failed Status = "failed"
)

// Progress is where a run stands. NaN marks a figure that is not known.
type Progress struct {
	method.State
	Rounds int
	// Evaluations counts the gradients of the problem as stated. Work is the declared
	// cost of all solves, on cheaper levels too, in units of one of those.
	Evaluations int
	Work        float64
	Timing      Timing
}

// Timing splits a run's wall time, over all its resumptions.
type Timing struct {
	// Oracle is the wait for gradients. Work that overlaps with it is not counted again.
	Oracle time.Duration
	// Method is the optimizer's own work.
	Method time.Duration
	// Recording is the history and OnRound, and so includes checkpoints.
	Recording time.Duration
}

// Total is the sum of the phases.
func (t Timing) Total() time.Duration { return t.Oracle + t.Method + t.Recording }

// Result is the best answer so far. It shares nothing that the driver changes.
type Result struct {
	Progress
	Status Status
	// Reason is a sentence that says why the run ended.
	Reason string
	// Resumable says that going on with the run can improve it, given the flags in ResumeWith.
	Resumable  bool
	ResumeWith []string
	// Error is the relative error against Settings.Reference, or NaN.
	Error float64
	// Settings are those really used, with the method's defaults filled in.
	Settings    Settings
	Description spec.Description
	History     []Record
	// FirstOrder and Total are the gradient's Sobol indices, or nil.
	FirstOrder, Total []float64
	// CostBefore and CostAfter are equally weighted draws of the cost at the
	// first control and near the last. Either may be empty, and CostBefore is
	// if the answer is the first control.
	CostBefore, CostAfter []float64
	// CostFitted says that CostAfter comes from a fit, and CostChecks are then any
	// true costs with its predictions.
	CostFitted bool
	CostChecks [][2]float64
	// Mesh is nil unless coarser meshes were used.
	Mesh *method.MeshError
}

func (d *Driver) result(status Status, reason string) Result {
	r := Result{
		Progress:    d.Progress(),
		Status:      status,
		Reason:      reason,
		Settings:    d.settings,
		Description: d.description,
	}
	r.Settings.OnRound = nil
	r.Control, r.Notes = slices.Clone(r.Control), slices.Concat(r.Notes, d.differences.Notes(), d.verdictNotes(r.State, status))
	r.Resumable, r.ResumeWith = d.resumption(r.State, status)
	atStart := slices.Equal(r.Control, d.settings.Initial)
	if note := r.gainNote(atStart); note != "" {
		r.Notes = append(r.Notes, note)
	}
	r.Error = d.relativeError(r.Control)
	r.History = d.history.endingWith(newRecord(r.Progress, r.Error))
	if explainer, ok := d.method.(method.Explainer); ok && status != Failed {
		insight := explainer.Explain()
		r.FirstOrder, r.Total = insight.FirstOrder, insight.Total
		if r.CostFitted = len(insight.CostAfter) > 0 && !fitsPoorly(insight.CostChecks); r.CostFitted {
			r.CostAfter, r.CostChecks = insight.CostAfter, insight.CostChecks
		}
		mesh, notes := d.meshError(insight.Mesh, r.Control)
		r.Mesh, r.Notes = mesh, append(r.Notes, notes...)
	}
	switch {
	case !atStart:
		if r.CostBefore = d.costs.before(); !r.CostFitted {
			r.CostAfter = d.costs.after(r.Evaluations)
		}
	case status != Converged || !r.CostFitted:
		// The fit and the latest solves may be at a control that was tried and not taken.
		r.CostAfter, r.CostChecks, r.CostFitted = d.costs.before(), nil, false
	}
	return r
}

// Improvement is how much lower the objective is than at the start, with its standard error.
// Both are NaN if that is not known, and 0 if the answer is the start.
func (p Progress) Improvement() (value, standardError float64) {
	if p.Gain == nil {
		return math.NaN(), math.NaN()
	}
	return p.Gain.Value, p.Gain.Error
}

// gainNote says so if the answer is not clearly better than the start, and is otherwise empty.
func (r *Result) gainNote(atStart bool) string {
	if r.Gain == nil || r.Gain.Clear || r.Status == Failed {
		return ""
	}
	finding := "The answer is not clearly better than the start"
	if atStart {
		finding = "The answer is still the start"
	}
	switch {
	case r.Status == Converged && atStart:
		return "The start already meets the tolerance, so it is the answer."
	case r.Status == Converged:
		return "The answer meets the tolerance, but the few solves that compared it with the start show no clear improvement; optimizer evaluate compares two designs accurately."
	case r.Status == Interrupted:
		return finding + "; resuming the run may find a better control."
	case r.Resumable:
		return finding + "; a larger budget (--max-evals) may find a better control."
	}
	return finding + ", and a larger budget would not change that."
}

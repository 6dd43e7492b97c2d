package report

import (
	"fmt"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/spec"
)

func newHeader(r *engine.Result, a *analysis.Analysis) header {
	h := header{
		Kind: "report", Title: title(r.Description), Badge: badge(r), Mood: string(r.Status),
		Outcome: outcome(r), Remarks: remarks(r), Figures: figures(r, a),
	}
	if a.Idle && r.Status == engine.Converged {
		h.Badge, h.Mood = "Converged, but the control does almost nothing", "idle"
	}
	return h
}

func badge(r *engine.Result) string {
	switch {
	case r.Status == engine.Converged:
		return "Converged"
	case r.Status == engine.Interrupted:
		return "Interrupted"
	case r.Status == engine.Failed:
		return "Failed"
	case r.Stationary:
		return "No further progress"
	}
	return "Budget spent"
}

// outcome claims no accuracy that the method has not estimated.
func outcome(r *engine.Result) string {
	after := "after " + format.Plural(r.Evaluations, "gradient evaluation")
	var ending string
	switch r.Status {
	case engine.Converged:
		ending = "The run converged " + after
	case engine.Interrupted:
		ending = "The run was interrupted " + after
	case engine.Failed:
		return "The run failed " + after + "; the control below is the last that it reached, and may be far from the optimum."
	default:
		ending = "The run stopped " + after
	}
	estimate, tolerance := format.Number(r.ErrorEstimate, 2), r.Settings.Tolerance
	switch {
	case r.Evaluations == 0 && r.Work == 0:
		return ending + ", so the control below is the initial one."
	case !spec.Finite(r.ErrorEstimate) && spec.Finite(r.Error):
		return fmt.Sprintf("%s with no error estimate of its own; the control's relative error against the reference is %s.",
			ending, format.Number(r.Error, 2))
	case !spec.Finite(r.ErrorEstimate):
		return ending + " with no error estimate, so how far the control is from the optimum is not known."
	case tolerance <= 0:
		return fmt.Sprintf("%s, at an estimated relative error of %s in the control.", ending, estimate)
	}
	side := "within"
	switch {
	case r.ErrorEstimate > tolerance:
		side = "still above"
	case r.Provisional:
		side = "not yet verified to be within"
	}
	return fmt.Sprintf("%s, at an estimated relative error of %s in the control, %s the tolerance of %s.",
		ending, estimate, side, format.Number(tolerance, -1))
}

func remarks(r *engine.Result) []string {
	var lines []string
	if r.Status != engine.Converged && r.Reason != "" {
		lines = append(lines, "Why it ended: "+format.Sentence(r.Reason))
	}
	if r.Resumable {
		lines = append(lines, strings.Join(append([]string{"To go on: optimizer resume, on this run's folder"}, r.ResumeWith...), ", with ")+".")
	}
	if spec.Finite(r.Error) && r.Error > 3*r.ErrorEstimate {
		lines = append(lines, fmt.Sprintf("The error against the reference, %s, is well above the estimate: "+
			"either the estimate is too hopeful or the reference is less accurate than the run.", format.Number(r.Error, 2)))
	}
	for _, note := range r.Notes {
		lines = append(lines, "Note: "+format.Sentence(note))
	}
	return lines
}

func figures(r *engine.Result, a *analysis.Analysis) []figure {
	var list []figure
	if spec.Finite(r.Objective) {
		detail := "no standard error"
		if spec.Finite(r.ObjectiveError) {
			detail = "standard error " + format.Number(r.ObjectiveError, 2)
		}
		list = append(list, figure{analysis.Risk(r.Settings).Title(), format.Measured(r.Objective, r.ObjectiveError), detail})
	}
	if a.Split != nil {
		list = append(list, figure{"Of which misfit", format.Number(a.Split.Misfit, 4), "and penalty " + format.Number(a.Split.Penalty, 4)})
	}
	switch value, standardError := r.Improvement(); {
	case value == 0 && standardError == 0:
		list = append(list, figure{"Improvement", "None", "over the start"})
	case spec.Finite(value) && spec.Finite(standardError):
		list = append(list, figure{"Improvement", format.Measured(value, standardError), "over the start, standard error " + format.Number(standardError, 2)})
	}
	if spec.Finite(r.ErrorEstimate) {
		list = append(list, figure{"Estimated error", format.Number(r.ErrorEstimate, 2), "relative, in the control"})
	}
	if spec.Finite(r.Error) {
		list = append(list, figure{"Measured error", format.Number(r.Error, 2), "against the reference"})
	}
	if r.Mesh != nil {
		detail := "relative, in the control"
		if !r.Mesh.Asymptotic {
			detail = "only a hint: not yet asymptotic"
		}
		list = append(list, figure{"The mesh's own error", format.Number(r.Mesh.Error, 2), detail})
	}
	if r.Status == engine.Converged && r.Rarest > 0 {
		list = append(list, figure{"Events rarer than", format.Number(r.Rarest, 2), "could have been missed"})
	}
	if r.Failures != nil {
		list = append(list, figure{"The solver fails on", format.Number(r.Failures.Probability, 2), "of y, by probability"})
	}
	detail := "in " + format.Plural(r.Rounds, "round")
	if extra := a.Solves.States + a.Solves.Gradients; extra > 0 {
		detail += ", and " + format.Plural(extra, "solve") + " for this report"
	}
	list = append(list, figure{"Gradient evaluations", format.Count(r.Evaluations), detail})
	// The few solves for the mesh's error are not worth a figure.
	if r.Work > 1.1*float64(r.Evaluations) {
		list = append(list, figure{"Work", format.Number(r.Work, 3), "in such gradients, with the cheaper levels"})
	}
	if spec.Finite(r.VarianceRatio) && r.VarianceRatio > 0 {
		detail := "by the control variate"
		if r.VarianceRatio < 1 {
			detail = "below 1: variance was added"
		}
		list = append(list, figure{"Variance divided by", format.Factor(r.VarianceRatio), detail})
	}
	return list
}

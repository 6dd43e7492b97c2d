package run

import (
	"io"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/results/format"
)

// Findings are the part of result.json that explains the design. The JSON keys are a stored format.
type Findings struct {
	Split  *analysis.Split  `json:"split,omitempty"`
	Totals []analysis.Total `json:"totals,omitempty"`
	// Entries are the control by name, if it has names.
	Entries []Entry `json:"entries,omitempty"`
	// Gain is how much lower the objective is than under the design for the mean y.
	Gain *evaluate.Figure `json:"gain,omitempty"`
	// ReportSolves are not among the run's evaluations.
	ReportSolves analysis.Solves `json:"report_solves,omitzero"`
}

// Entry is one named entry of the control.
type Entry struct {
	Name  string `json:"name"`
	Value Number `json:"value"`
}

func newFindings(r engine.Result, a analysis.Analysis) Findings {
	f := Findings{Split: a.Split, Totals: a.Totals, ReportSolves: a.Solves}
	for i, name := range r.Description.Names[:min(len(r.Description.Names), len(r.Control))] {
		f.Entries = append(f.Entries, Entry{name, Number(r.Control[i])})
	}
	if a.Comparison != nil {
		gain, _ := a.Gain(r.Settings)
		f.Gain = new(gain.Figure())
	}
	return f
}

// mostPrinted is the number of entries or totals that still fit a summary.
const mostPrinted = 12

func (f Findings) writeFindings(w io.Writer) {
	if f.Split != nil {
		writeField(w, "of which", "misfit %s and penalty %s", format.Number(f.Split.Misfit, 4), format.Number(f.Split.Penalty, 4))
	}
	for i := 0; i < len(f.Entries) && len(f.Entries) <= mostPrinted; i++ {
		writeField(w, "control", "%s = %s", f.Entries[i].Name, format.Number(float64(f.Entries[i].Value), 6))
	}
	for i := 0; i < len(f.Totals) && len(f.Totals) <= mostPrinted; i++ {
		writeField(w, "total of u", "%s over %s", format.Number(f.Totals[i].Total, 4), f.Totals[i].Name)
	}
	if f.Gain != nil && f.Gain.Value != nil {
		writeField(w, "gain", "%s in the objective, over the design for the mean y", format.WithError(*f.Gain.Value, *f.Gain.StandardError))
	}
	if extra := f.ReportSolves; extra != (analysis.Solves{}) {
		writeField(w, "report", "took %s and %s more", format.Plural(extra.States, "state"), format.Plural(extra.Gradients, "gradient"))
	}
}

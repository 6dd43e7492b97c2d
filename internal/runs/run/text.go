package run

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/text/plain"
)

// WriteText prints a finished run's summary for a person.
func (s Summary) WriteText(w io.Writer, dir string) {
	writeFigures(w, s.Problem, s.Method, string(s.Status), s.Reason, s.Figures)
	// A note tells of an answer that is the start.
	if s.Improvement.Known() && s.Improvement != 0 {
		writeField(w, "improvement", "%s in the objective, over the start", format.WithError(float64(s.Improvement), float64(s.ImprovementError)))
	}
	if s.Error.Known() {
		writeField(w, "true error", "%.2e against the reference", s.Error)
	}
	if m := s.MeshError; m != nil && m.Asymptotic {
		writeField(w, "mesh error", "about %.1e in the control, by extrapolation from coarser meshes", m.Estimate)
	} else if m != nil {
		writeField(w, "mesh error", "perhaps %.1e in the control; this is not asymptotic, so it may be far more", m.Estimate)
	}
	s.writeFindings(w)
	writeNotes(w, s.Notes)
	writeField(w, "files", "%s", dir)
	// After any other end, the advice comes with the error.
	if s.Status == engine.Budget && s.Verdict != nil && s.Verdict.Resumable {
		writeField(w, "to go on", "%s", s.Verdict.Command("optimizer resume", dir))
	}
}

// WriteText prints where a run stands for a person.
func (o Observation) WriteText(w io.Writer) {
	writeField(w, "run", "%s", o.Name)
	writeFigures(w, o.Problem, o.Settings.Method, string(o.Phase), o.Reason, o.Figures)
	if o.Waiting != "" {
		writeField(w, "waiting", "%s", o.Waiting)
	}
	writeNotes(w, o.Notes)
	if o.Verdict != nil && o.Verdict.Resumable {
		writeField(w, "to go on", "%s", o.Verdict.Command("optimizer continue", o.Name))
	}
}

// WriteTable prints a line for each run.
func WriteTable(w io.Writer, runs []Observation) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tPROBLEM\tMETHOD\tSTATUS\tEVALUATIONS\tOBJECTIVE\tESTIMATED ERROR")
	for _, o := range runs {
		status := string(o.Phase)
		if o.Waiting != "" {
			status += " (waiting)"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%d\t%s\t%s\n", o.Name, plain.Line(cmp.Or(o.Problem, "-")), o.Settings.Method, status,
			o.Evaluations, o.Objective.format("%.6e"), o.ErrorEstimate.format("%.1e"))
	}
	return table.Flush()
}

func writeFigures(w io.Writer, problem, method, status, reason string, f Figures) {
	writeField(w, "problem", "%s, by %s", cmp.Or(problem, "unnamed"), method)
	if reason != "" {
		status += ": " + reason
	}
	writeField(w, "status", "%s", status)
	objective := f.Objective.format("%.8e")
	if f.ObjectiveError.Known() {
		objective += fmt.Sprintf(" ± %.1e", f.ObjectiveError)
	}
	writeField(w, "objective", "%s", objective)
	if f.ErrorEstimate.Known() {
		writeField(w, "error", "about %.1e in the control, by the method's estimate", f.ErrorEstimate)
	}
	writeField(w, "evaluations", "%s in %s rounds", humanize.Comma(int64(f.Evaluations)), humanize.Comma(int64(f.Rounds)))
	if f.Work > float64(f.Evaluations) {
		writeField(w, "work", "that of %s evaluations, with the solves on cheaper levels", humanize.CommafWithDigits(f.Work, 1))
	}
	if t := f.Seconds; t.Total > 0 {
		writeField(w, "time", "%v: %.0f%% solves, %.0f%% optimizer, %.0f%% history and checkpoints",
			roundSeconds(t.Total), 100*t.Oracle/t.Total, 100*t.Method/t.Total, 100*t.Recording/t.Total)
	}
}

func writeNotes(w io.Writer, notes []string) {
	for _, note := range notes {
		writeField(w, "note", "%s", note)
	}
}

func writeField(w io.Writer, name, format string, args ...any) {
	fmt.Fprintf(w, "%-12s %s\n", name, plain.Line(fmt.Sprintf(format, args...)))
}

func (n Number) format(format string) string {
	if !n.Known() {
		return "-"
	}
	return fmt.Sprintf(format, float64(n))
}

func roundSeconds(seconds float64) time.Duration {
	d := time.Duration(seconds * float64(time.Second))
	if d >= time.Minute {
		return d.Round(time.Second)
	}
	return d.Round(time.Millisecond)
}

package run

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/report"
	"github.com/sglscv/sglscv/internal/results/vtu"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
)

// writeResults replaces the result files. result.json goes first and comes back
// last, so where it exists the others belong to it.
func (f *Folder) writeResults(summary Summary, data report.Data) error {
	result := data.Result
	files := []struct {
		name      string
		essential bool
		write     func(io.Writer) error
	}{
		{ControlFile, true, func(w io.Writer) error { return table.Control(result.Description).Write(w, result.Control) }},
		{HistoryFile, true, func(w io.Writer) error { return writeHistory(w, result) }},
		{VTUFile, false, func(w io.Writer) error {
			return vtu.Write(w, spec.ControlMesh(result.Description), vtu.Field{Name: "u", Values: result.Control})
		}},
		{ReportFile, false, func(w io.Writer) error { return writeReport(w, f.Manifest, data) }},
		{ResultFile, true, WriteJSON(summary)},
	}
	var staged, stale []string
	var failures error
	for _, file := range files {
		path := f.path(file.name)
		err := stage(path, file.write)
		switch {
		case err == nil:
			staged = append(staged, path)
		case file.essential:
			for _, path := range staged {
				unstage(path)
			}
			return err
		default:
			failures, stale = errors.Join(failures, err), append(stale, path)
		}
	}
	return errors.Join(failures, replace(staged, stale))
}

// writeReport names files without their folders, since a report gets passed on.
func writeReport(w io.Writer, m Manifest, data report.Data) error {
	if r, path := &data.Result, m.Source.Problem; len(m.Source.Oracle) == 0 && filepath.IsAbs(path) {
		shorten := strings.NewReplacer(path, fileName(path)).Replace
		r.Reason, r.Notes = shorten(r.Reason), slices.Clone(r.Notes)
		for i, note := range r.Notes {
			r.Notes[i] = shorten(note)
		}
	}
	data.Source = append(m.Source.Settings(),
		report.Setting{Name: "initial", Value: fileName(m.InitialFile)},
		report.Setting{Name: "reference", Value: fileName(m.ReferenceFile)})
	return report.Write(w, data)
}

// Settings lists the source for a page, without the folders of its files.
func (s Source) Settings() []report.Setting {
	if len(s.Oracle) == 0 {
		s.Problem = fileName(s.Problem)
	}
	return []report.Setting{
		{Name: "problem", Value: s.Problem},
		{Name: "command", Value: fileName(s.Command)},
		{Name: "set", Value: strings.Join(s.Set, ", ")},
		{Name: "oracle", Value: strings.Join(s.Oracle, ", ")},
	}
}

func fileName(path string) string {
	_, name := filepath.Split(path)
	return name
}

func writeHistory(w io.Writer, result engine.Result) error {
	header := "evaluations,objective,gradient_norm"
	hasReference := result.Settings.Reference != nil
	if hasReference {
		header += ",error"
	}
	header += ",error_estimate,objective_error,variance_ratio,space_size,memory_size,iterations,rounds"
	return writeCSV(w, header, len(result.History), func(i int, row []float64) []float64 {
		r := result.History[i]
		row = append(row, float64(r.Evaluations), r.Objective, r.GradientNorm)
		if hasReference {
			row = append(row, r.Error)
		}
		return append(row, r.ErrorEstimate, r.ObjectiveError, r.VarianceRatio,
			float64(r.SpaceSize), float64(r.MemorySize), float64(r.Iterations), float64(r.Rounds))
	})
}

// writeCSV writes numbers that round-trip, and leaves a cell empty if its figure is unknown.
func writeCSV(w io.Writer, header string, rows int, fill func(i int, row []float64) []float64) error {
	_, err := io.WriteString(w, header+"\n")
	var row []float64
	var line []byte
	for i := 0; i < rows && err == nil; i++ {
		row, line = fill(i, row[:0]), line[:0]
		for _, x := range row {
			line = append(append(line, table.Number(x)...), ',')
		}
		line[len(line)-1] = '\n'
		_, err = w.Write(line)
	}
	return err
}

package report

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/format"
)

// settingRows goes by the stored form of the settings, so that it misses none.
func settingRows(data Data) ([]Setting, error) {
	stored, err := json.Marshal(data.Result.Settings)
	if err != nil {
		return nil, fmt.Errorf("listing the settings: %w", err)
	}
	var values map[string]json.RawMessage
	if err := json.Unmarshal(stored, &values); err != nil {
		return nil, fmt.Errorf("listing the settings: %w", err)
	}
	rows := slices.Clone(data.Source)
	for _, key := range slices.Concat([]string{"method", "tol", "max_evals", "seed"}, slices.Sorted(maps.Keys(values))) {
		var text string
		if json.Unmarshal(values[key], &text) != nil {
			text = strings.Trim(string(values[key]), "[]")
		}
		rows = append(rows, Setting{strings.ReplaceAll(key, "_", "-"), text})
		delete(values, key)
	}
	rows = append(rows, Setting{"fingerprint", data.Result.Description.Fingerprint})
	return filled(rows), nil
}

func effortRows(r *engine.Result, extra analysis.Solves) []Setting {
	var rows []Setting
	for _, counter := range []struct {
		name string
		n    int
	}{
		{"Iterations", r.Iterations}, {"Polynomials in the fit", r.SpaceSize}, {"Gradients in the memory", r.MemorySize},
		{"Gradients resampled", r.Resampled}, {"Fits rejected by a gate", r.GateTrips}, {"Steps taken back", r.StepsUndone},
		{"Extra states for this report", extra.States}, {"Extra gradients for this report", extra.Gradients},
	} {
		if counter.n > 0 {
			rows = append(rows, Setting{counter.name, format.Count(counter.n)})
		}
	}
	if total := r.Timing.Total(); total > 0 {
		part := func(d time.Duration) string {
			return duration(d) + " (" + format.Percent(float64(d)/float64(total)) + ")"
		}
		rows = append(rows, Setting{"Time in all", duration(total)}, Setting{"Waiting for solves", part(r.Timing.Oracle)},
			Setting{"The optimizer's own work", part(r.Timing.Method)}, Setting{"Recording", part(r.Timing.Recording)})
	}
	return rows
}

func duration(d time.Duration) string {
	switch {
	case d < time.Second:
		return format.Number(1000*d.Seconds(), 2) + " ms"
	case d < 2*time.Minute:
		return format.Number(d.Seconds(), 3) + " s"
	case d < 2*time.Hour:
		return format.Number(d.Minutes(), 3) + " min"
	}
	return format.Number(d.Hours(), 3) + " h"
}

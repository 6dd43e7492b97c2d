package service

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sglscv/sglscv/internal/runs/run"
)

const (
	recordFile   = "service.json"
	recordFormat = 1
)

// record marks a run's folder as the service's. The JSON keys are a stored format.
type record struct {
	Format int `json:"format"`
	// Submission is a digest of the request, by which a repetition is known.
	Submission string `json:"submission"`
	// Phase is Queued for as long as the run should go on.
	Phase  run.Phase `json:"status"`
	Reason string    `json:"reason,omitempty"`
	// Executing is set from the run's start to its orderly stop, so after a
	// restart it shows a crash. Crashes counts those since the run last stored any
	// work, and Work is what it had stored at the latest start.
	Executing bool   `json:"executing,omitempty"`
	Crashes   int    `json:"crashes,omitempty"`
	Work      string `json:"work,omitempty"`
}

func (r record) save(dir string) error {
	r.Format = recordFormat
	return run.WriteAtomically(filepath.Join(dir, recordFile), run.WriteJSON(r))
}

func loadJob(dir string) (*job, error) {
	j := &job{dir: dir}
	data, err := os.ReadFile(filepath.Join(dir, recordFile))
	if err != nil {
		return nil, fmt.Errorf("it was not submitted to a service: %w", err)
	}
	if err := json.Unmarshal(data, &j.record); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", recordFile, err)
	}
	if j.record.Format != recordFormat {
		return nil, fmt.Errorf("%s has format %d, and this version reads %d", recordFile, j.record.Format, recordFormat)
	}
	manifest, err := run.ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	j.fingerprint = manifest.Fingerprint
	j.seen = run.Observation{
		Name: filepath.Base(dir), Problem: manifest.Problem, Phase: j.record.Phase, Reason: j.record.Reason,
		Created: manifest.Created, Settings: manifest.Settings, Status: run.Status{Figures: run.NoFigures()},
	}
	if summary, err := run.ReadSummary(dir); err == nil {
		j.seen.Figures, j.seen.Start, j.seen.Notes = summary.Figures, summary.Figures, summary.Notes
		if !j.record.Phase.Active() {
			j.seen.Verdict = summary.Verdict
		}
	}
	return j, nil
}

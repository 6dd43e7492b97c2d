package run

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/process/version"
	"github.com/sglscv/sglscv/internal/spec"
)

const manifestFormat = 1

// Manifest is run.json: what was asked for. The JSON keys are a stored format.
type Manifest struct {
	Format  int       `json:"format"`
	Created time.Time `json:"created"`
	// Version is that of the program which began the run, and ResumedBy lists the
	// others that went on with it. The first release recorded none.
	Version   string   `json:"version,omitempty"`
	ResumedBy []string `json:"resumed_by,omitempty"`
	// Problem and Fingerprint are the oracle's own, and empty until it has answered.
	Problem     string `json:"problem,omitempty"`
	Fingerprint string `json:"fingerprint,omitempty"`
	Source      Source `json:"source"`
	// Settings leave open whatever the user left to the method.
	Settings engine.Settings `json:"settings"`
	// InitialFile and ReferenceFile are read once, when the run begins.
	InitialFile   string `json:"initial,omitempty"`
	ReferenceFile string `json:"reference,omitempty"`
	// Names and Scales are the oracle's own when the run began. The run keeps
	// these scales, since its checkpoints measure errors by them.
	Names  []string  `json:"names,omitempty"`
	Scales []float64 `json:"scales,omitempty"`
}

// Source says where gradients come from. It holds no secret.
type Source struct {
	// Problem is a built-in name or an absolute path or, beside Oracle, the
	// name of one of the servers' problems.
	Problem string   `json:"problem,omitempty"`
	Set     []string `json:"set,omitempty"`
	Oracle  []string `json:"oracle,omitempty"`
	// Command is the absolute path of a file that names a program to run.
	Command string `json:"command,omitempty"`
}

// ReadManifest reads a folder's manifest without locking the folder.
func ReadManifest(dir string) (Manifest, error) {
	path := filepath.Join(dir, manifestFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Manifest{}, spec.BadInput("%s holds no run: it has no %s", dir, manifestFile)
	}
	if err != nil {
		return Manifest{}, spec.BadInput("%s holds no run that can be read: %w", dir, err)
	}
	var m Manifest
	err = json.Unmarshal(data, &m)
	switch {
	case m.Format > manifestFormat:
		return Manifest{}, newerFormat(path, m.Format, manifestFormat)
	case err != nil:
		return Manifest{}, spec.BadInput("%s is damaged: %w", path, err)
	case m.Format < 1:
		return Manifest{}, spec.BadInput("%s does not describe a run: it has no format", path)
	}
	return m, nil
}

func (m *Manifest) recordVersion() {
	if own := version.String(); own != m.Version && !slices.Contains(m.ResumedBy, own) {
		m.ResumedBy = append(m.ResumedBy, own)
	}
}

// CheckProblem refuses an oracle that computes something else than the run's did.
func (m Manifest) CheckProblem(d spec.Description) error {
	if m.Fingerprint == "" || m.Fingerprint == d.Fingerprint {
		return nil
	}
	return spec.BadInput("the problem has changed: the run began on %q with the fingerprint %q, but this is %q with %q; "+
		"restore the problem, or start a new run from this one's %s with --initial",
		m.Problem, m.Fingerprint, d.Name, d.Fingerprint, ControlFile)
}

func newerFormat(path string, found, known int) error {
	return spec.BadInput("%s has format %d and this version reads up to %d: use a newer optimizer", path, found, known)
}

// WriteJSON returns a function that writes value, indented.
func WriteJSON(value any) func(io.Writer) error {
	return func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
}

// Limits are the settings that say where a run stops, which alone may change
// once it has begun. A nil limit stays as it was.
type Limits struct {
	MaxEvaluations               *int
	Tolerance, Rarest, MaxFailed *float64
}

// LimitsOf gives every limit.
func LimitsOf(s engine.Settings) Limits {
	return Limits{&s.MaxEvaluations, &s.Tolerance, &s.Rarest, &s.MaxFailed}
}

func (l Limits) applyTo(s *engine.Settings) {
	override(&s.MaxEvaluations, l.MaxEvaluations)
	override(&s.Tolerance, l.Tolerance)
	override(&s.Rarest, l.Rarest)
	override(&s.MaxFailed, l.MaxFailed)
}

func override[T any](setting, given *T) {
	if given != nil {
		*setting = *given
	}
}

// ChangeLimits moves the point at which the run stops.
func (m *Manifest) ChangeLimits(limits Limits) error {
	limits.applyTo(&m.Settings)
	return m.Settings.Validate()
}

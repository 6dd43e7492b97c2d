package run

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

const resultFormat = 1

// Number is a figure that may be unknown: NaN in Go and null in JSON.
type Number float64

// Known reports whether n is finite.
func (n Number) Known() bool { return spec.Finite(float64(n)) }

// MarshalJSON writes null for what JSON cannot express.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(data []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(data, (*float64)(n))
}

// Summary is result.json. The JSON keys are a stored format.
type Summary struct {
	Format  int           `json:"format"`
	Problem string        `json:"problem"`
	Method  string        `json:"method"`
	Seed    uint64        `json:"seed"`
	Status  engine.Status `json:"status"`
	Reason  string        `json:"reason"`
	Figures
	// Improvement is how much lower the objective is than at the start, and ImprovementError its standard error.
	Improvement      Number `json:"improvement"`
	ImprovementError Number `json:"improvement_error"`
	// Error is relative, against the reference.
	Error Number   `json:"error"`
	Notes []string `json:"notes,omitempty"`
	// Verdict is nil in the first release's results.
	Verdict *Verdict `json:"verdict,omitempty"`
	// MeshError is nil unless coarser meshes were used.
	MeshError *MeshError `json:"mesh_error,omitempty"`
	// Settings are those really used.
	Settings      engine.Settings `json:"settings"`
	InitialFile   string          `json:"initial,omitempty"`
	ReferenceFile string          `json:"reference,omitempty"`
	Source        Source          `json:"source"`
	Fingerprint   string          `json:"fingerprint"`
	ControlSize   int             `json:"control_size"`
	Sensitivity   []Sensitivity   `json:"sensitivity,omitempty"`
	Findings
}

// Figures describe a run at one moment.
type Figures struct {
	Evaluations    int     `json:"evaluations"`
	Work           float64 `json:"work"`
	Rounds         int     `json:"rounds"`
	Iterations     int     `json:"iterations"`
	Objective      Number  `json:"objective"`
	ObjectiveError Number  `json:"objective_error"`
	GradientNorm   Number  `json:"gradient_norm"`
	ErrorEstimate  Number  `json:"error_estimate"`
	VarianceRatio  Number  `json:"variance_ratio"`
	SpaceSize      int     `json:"space_size"`
	MemorySize     int     `json:"memory_size"`
	Condition      Number  `json:"condition"`
	Resampled      int     `json:"resampled"`
	GateTrips      int     `json:"gate_trips"`
	StepsUndone    int     `json:"steps_undone"`
	Seconds        Seconds `json:"seconds"`
}

// MeshError is the relative error that the mesh itself leaves in the control.
type MeshError struct {
	Estimate Number `json:"estimate"`
	// Asymptotic says that the levels converge at a steady rate.
	Asymptotic bool `json:"asymptotic"`
}

// Seconds is engine.Timing as it is stored.
type Seconds struct {
	Total     float64 `json:"total"`
	Oracle    float64 `json:"oracle"`
	Method    float64 `json:"method"`
	Recording float64 `json:"recording"`
}

// Sensitivity holds the Sobol indices of the gradient for one parameter, or for
// the part of it that is independent of earlier ones, as in "b given a".
type Sensitivity struct {
	Parameter  string `json:"parameter"`
	FirstOrder Number `json:"first_order"`
	Total      Number `json:"total"`
}

// NoFigures are those of a run that has not reported yet.
func NoFigures() Figures {
	unknown := Number(math.NaN())
	return Figures{
		Objective: unknown, ObjectiveError: unknown, GradientNorm: unknown,
		ErrorEstimate: unknown, VarianceRatio: unknown, Condition: unknown,
	}
}

func newFigures(p engine.Progress) Figures {
	t := p.Timing
	return Figures{
		Evaluations: p.Evaluations, Work: p.Work, Rounds: p.Rounds, Iterations: p.Iterations,
		Objective: Number(p.Objective), ObjectiveError: Number(p.ObjectiveError),
		GradientNorm: Number(p.GradientNorm), ErrorEstimate: Number(p.ErrorEstimate),
		VarianceRatio: Number(p.VarianceRatio), SpaceSize: p.SpaceSize, MemorySize: p.MemorySize,
		Condition: Number(p.Condition), Resampled: p.Resampled, GateTrips: p.GateTrips, StepsUndone: p.StepsUndone,
		Seconds: Seconds{t.Total().Seconds(), t.Oracle.Seconds(), t.Method.Seconds(), t.Recording.Seconds()},
	}
}

func newSummary(m Manifest, r engine.Result) Summary {
	s := Summary{
		Format: resultFormat, Problem: r.Description.Name, Method: r.Settings.Method, Seed: r.Settings.Seed,
		Status: r.Status, Reason: r.Reason, Figures: newFigures(r.Progress), Error: Number(r.Error), Notes: r.Notes,
		Verdict: NewVerdict(r), Settings: r.Settings, InitialFile: m.InitialFile, ReferenceFile: m.ReferenceFile,
		Source: m.Source, Fingerprint: r.Description.Fingerprint, ControlSize: r.Description.Size,
	}
	improvement, standardError := r.Improvement()
	s.Improvement, s.ImprovementError = Number(improvement), Number(standardError)
	if r.Mesh != nil {
		s.MeshError = &MeshError{Number(r.Mesh.Error), r.Mesh.Asymptotic}
	}
	if len(r.Total) == 0 {
		return s
	}
	if joint, err := poly.NewJoint(r.Description); err == nil && len(r.FirstOrder) == joint.Len() && len(r.Total) == joint.Len() {
		for i, name := range joint.Names() {
			s.Sensitivity = append(s.Sensitivity, Sensitivity{name, Number(r.FirstOrder[i]), Number(r.Total[i])})
		}
	}
	return s
}

// ReadSummary reads a folder's result.json.
func ReadSummary(dir string) (Summary, error) {
	path := filepath.Join(dir, ResultFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return Summary{}, err
	}
	// Earlier releases wrote no improvement.
	s := Summary{Improvement: Number(math.NaN()), ImprovementError: Number(math.NaN())}
	err = json.Unmarshal(data, &s)
	if s.Format > resultFormat {
		return Summary{}, newerFormat(path, s.Format, resultFormat)
	}
	if err != nil {
		return Summary{}, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return s, nil
}

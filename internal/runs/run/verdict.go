package run

import (
	"math"
	"regexp"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
)

// Verdict says what a result does not cover, and whether going on can help. The
// notes say the same in sentences. The JSON keys are a stored format.
type Verdict struct {
	// Rarest is the probability of the likeliest event that the draws could have
	// missed. It is 0 if every value of y was solved.
	Rarest Number `json:"rarest"`
	// Local says that the cost was seen not to be a convex quadratic.
	Local bool `json:"local"`
	// SolverNoise is relative, in a gradient, and NoiseLimited says that it makes up most of the error.
	SolverNoise  float64   `json:"solver_noise"`
	NoiseLimited bool      `json:"noise_limited"`
	Failures     *Failures `json:"failures,omitempty"`
	// Resumable says that going on can improve the result, given the flags in ResumeWith.
	Resumable  bool     `json:"resumable"`
	ResumeWith []string `json:"resume_with,omitempty"`
}

// Failures describes the y on which the solver fails near the control.
type Failures struct {
	Probability float64   `json:"probability"`
	Where       string    `json:"where"`
	Y           []float64 `json:"y,omitempty"`
	Message     string    `json:"message"`
}

// NewVerdict is that of a run that has stopped.
func NewVerdict(r engine.Result) *Verdict {
	v := &Verdict{
		Rarest: Number(r.Rarest), Local: r.Local, NoiseLimited: r.NoiseLimited,
		Resumable: r.Resumable, ResumeWith: r.ResumeWith,
	}
	if r.Settings.Method != engine.DefaultMethod {
		v.Rarest = Number(math.NaN()) // the others do not reckon it
	}
	if Number(r.SolverNoise).Known() {
		v.SolverNoise = r.SolverNoise
	}
	if f := r.Failures; f != nil {
		v.Failures = &Failures{f.Probability, f.Where, f.Y, f.Message}
	}
	return v
}

var plainWord = regexp.MustCompile(`^[\w./:=@+,\\-]+$`)

// Command completes the one that goes on with a run, such as "optimizer resume",
// for a shell. A run without a verdict needs no flags.
func (v *Verdict) Command(command, run string) string {
	if !plainWord.MatchString(run) {
		run = "'" + strings.ReplaceAll(run, "'", `'\''`) + "'"
	}
	words := []string{command, run}
	if v != nil {
		words = append(words, v.ResumeWith...)
	}
	return strings.Join(words, " ")
}

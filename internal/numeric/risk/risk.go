// Package risk has the risk measures R[g] of a random cost g: their spelling,
// their values on a weighted sample, and their derivatives.
package risk

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// Kind is a family of risk measures.
type Kind int

// The families, with the fields of Risk that each reads.
const (
	Mean         Kind = iota // E[g]
	CVaR                     // the mean of the worst 1 − Level of g
	MeanCVaR                 // (1 − Weight) E[g] + Weight CVaR
	MeanStdDev               // E[g] + Weight sd[g]
	MeanVariance             // E[g] + Weight Var[g]
	Entropic                 // log E[exp(Weight g)] / Weight
)

// Risk is one measure. The zero Risk is the mean.
type Risk struct {
	Kind          Kind
	Level, Weight float64
}

// Syntax lists the spellings, for messages and help.
const Syntax = "mean, cvar:A, mean-cvar:A,W, mean-stddev:K, mean-variance:K or entropic:K"

var (
	names    = [...]string{Mean: "mean", CVaR: "cvar", MeanCVaR: "mean-cvar", MeanStdDev: "mean-stddev", MeanVariance: "mean-variance", Entropic: "entropic"}
	examples = [...]string{Mean: "", CVaR: ":0.95", MeanCVaR: ":0.95,0.5", MeanStdDev: ":2", MeanVariance: ":2", Entropic: ":2"}
)

// numbers are the fields that follow the name, in order.
func (r *Risk) numbers() []*float64 {
	switch r.Kind {
	case Mean:
		return nil
	case CVaR:
		return []*float64{&r.Level}
	case MeanCVaR:
		return []*float64{&r.Level, &r.Weight}
	}
	return []*float64{&r.Weight}
}

// Parse reads a risk such as cvar:0.95. The empty text is the mean.
func Parse(text string) (Risk, error) {
	if strings.TrimSpace(text) == "" {
		return Risk{}, nil
	}
	name, rest, hasNumbers := strings.Cut(text[:min(len(text), 200)], ":")
	name = strings.ToLower(strings.TrimSpace(name))
	r := Risk{Kind: -1}
	for kind, known := range names {
		if name == known {
			r.Kind = Kind(kind)
		}
	}
	if r.Kind < 0 {
		return Risk{}, spec.BadInput("unknown risk %q%s; use %s", name, suggest.Nearest(name, names[:]), Syntax)
	}
	var words []string
	if hasNumbers {
		words = strings.Split(rest, ",")
	}
	fields := r.numbers()
	valid := len(words) == len(fields) && len(text) <= 200
	for i := 0; valid && i < len(fields); i++ {
		x, err := strconv.ParseFloat(strings.TrimSpace(words[i]), 64)
		*fields[i], valid = x, err == nil
	}
	if !valid {
		return Risk{}, spec.BadInput("cannot read the risk %.60q; write it like %s%s", text, name, examples[r.Kind])
	}
	if err := r.Validate(); err != nil {
		return Risk{}, err
	}
	return r, nil
}

// Validate reports a level or a weight that is out of range.
func (r Risk) Validate() error {
	switch {
	case r.HasTail() && !(r.Level >= 0 && r.Level < 1):
		return spec.BadInput("risk %s: the level must be at least 0 and below 1; 0.95 means the worst 5%% of the costs", r)
	case r.Kind == MeanCVaR && !(r.Weight >= 0 && r.Weight <= 1):
		return spec.BadInput("risk %s: the weight of the tail must be from 0 to 1", r)
	case !(r.Weight >= 0 && spec.Finite(r.Weight)):
		return spec.BadInput("risk %s: the factor must be finite and at least 0", r)
	}
	return nil
}

// String is the spelling that Parse reads back exactly.
func (r Risk) String() string {
	text, mark := names[r.Kind], ":"
	for _, x := range r.numbers() {
		text, mark = text+mark+strconv.FormatFloat(*x, 'g', -1, 64), ","
	}
	return text
}

// Title names the risk in words, for a report.
func (r Risk) Title() string {
	tail := fmt.Sprintf("worst %.6g%%", 100*(1-r.Level))
	switch r.Kind {
	case CVaR:
		return "Mean of the " + tail
	case MeanCVaR:
		return fmt.Sprintf("%.6g × mean + %g × mean of the %s", 1-r.Weight, r.Weight, tail)
	case MeanStdDev:
		return fmt.Sprintf("Mean + %g × standard deviation", r.Weight)
	case MeanVariance:
		return fmt.Sprintf("Mean + %g × variance", r.Weight)
	case Entropic:
		return fmt.Sprintf("Entropic risk with aversion %g", r.Weight)
	}
	return "Expected cost"
}

// HasTail says that the risk involves CVaR at Level.
func (r Risk) HasTail() bool { return r.Kind == CVaR || r.Kind == MeanCVaR }

// TailWeight is the share of CVaR in the risk.
func (r Risk) TailWeight() float64 {
	switch r.Kind {
	case CVaR:
		return 1
	case MeanCVaR:
		return r.Weight
	}
	return 0
}

// IsMean says that the risk equals the mean, as cvar:0 and entropic:0 do.
func (r Risk) IsMean() bool {
	if r.HasTail() {
		return r.Level == 0 || r.TailWeight() == 0
	}
	return r.Kind == Mean || r.Weight == 0
}

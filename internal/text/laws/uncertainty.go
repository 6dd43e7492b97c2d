package laws

import (
	"fmt"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// MaxParameters limits a file's parameters.
const MaxParameters = 1000

// Keys are the top-level keys that ReadUncertainty reads.
var Keys = []string{"parameters", "correlation", "scenarios"}

// Uncertainty is the joint law of a file's parameters.
type Uncertainty struct {
	Parameters  []spec.Parameter
	Correlation *spec.Correlation
	Scenarios   *spec.Scenarios

	// With the distributions, these identify the law by what the file says and not
	// by computed values, for a fingerprint. Numbers are the expressions behind its
	// numbers, in order. Form says what they stand for and hashes the scenarios; it
	// is empty for independent laws that have only their family's required keys.
	Numbers []*expr.Expr
	Form    string
}

// Law returns a description that has only the law filled in.
func (u *Uncertainty) Law() spec.Description {
	return spec.Description{Parameters: u.Parameters, Correlation: u.Correlation, Scenarios: u.Scenarios}
}

// reader builds an Uncertainty.
type reader struct {
	Uncertainty
	scope *scope.Scope
	form  strings.Builder
	// columns are those of the measured parameters, the first of which is at measured.
	columns  []string
	measured document.Node
}

// ReadUncertainty reads the Keys, and binds the parameters' names in s.
func ReadUncertainty(s *scope.Scope, top document.Fields) Uncertainty {
	r := &reader{scope: s}
	for i, item := range top.Get("parameters").Items(MaxParameters) {
		p := r.readParameter(item)
		s.Bind(p.Name, expr.Parameter(i))
		r.Parameters = append(r.Parameters, p)
	}
	r.readCorrelation(top.Get("correlation"))
	r.readScenarios(top.Get("scenarios"))
	r.Form = r.form.String()
	return r.Uncertainty
}

func (r *reader) noteForm(parts ...any) { fmt.Fprintln(&r.form, parts...) }

func (r *reader) keep(n scope.Number) float64 {
	r.Numbers = append(r.Numbers, n.Expr)
	return n.Value
}

func (r *reader) numbers(n document.Node, limit int) (values []float64) {
	for _, item := range n.Items(limit) {
		values = append(values, r.keep(r.scope.Number(item)))
	}
	return values
}

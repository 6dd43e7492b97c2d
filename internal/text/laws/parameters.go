package laws

import (
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// lawKeys lists what each distribution needs.
var lawKeys = map[spec.Distribution][]string{
	spec.Uniform:   {"min", "max"},
	spec.Normal:    {"mean", "stddev"},
	spec.LogNormal: {"mu", "sigma"},
	spec.Beta:      {"alpha", "beta", "min", "max"},
}

// MaxParameters limits a file's parameters.
const MaxParameters = 1000

// ReadParameters reads a list of parameters and binds their names in s. It also
// returns the expressions behind the laws' numbers, in order, for a fingerprint.
func ReadParameters(s *scope.Scope, n document.Node) (parameters []spec.Parameter, numbers []*expr.Expr) {
	for i, item := range n.Items(MaxParameters) {
		p, own := readParameter(s, item)
		s.Bind(p.Name, expr.Parameter(i))
		parameters, numbers = append(parameters, p), append(numbers, own...)
	}
	return parameters, numbers
}

func readParameter(s *scope.Scope, n document.Node) (p spec.Parameter, numbers []*expr.Expr) {
	f := n.Fields("name", "distribution", "min", "max", "mean", "stddev", "mu", "sigma", "alpha", "beta")
	p.Name = f.Require("name").Text("a name")
	s.Declare(f.Get("name"), p.Name)
	p.Distribution = spec.Distribution(f.Require("distribution").Choice("uniform", "normal", "lognormal", "beta"))
	targets := map[string]*float64{
		"min": &p.Min, "max": &p.Max, "mean": &p.Mean, "stddev": &p.StdDev,
		"mu": &p.Mu, "sigma": &p.Sigma, "alpha": &p.Alpha, "beta": &p.Beta,
	}
	keys := lawKeys[p.Distribution]
	f = n.Fields(append([]string{"name", "distribution"}, keys...)...)
	for _, key := range keys {
		read := s.Number
		if key == "stddev" || key == "sigma" || key == "alpha" || key == "beta" {
			read = s.Positive
		}
		number := read(f.Require(key))
		*targets[key] = number.Value
		numbers = append(numbers, number.Expr)
	}
	if err := spec.ValidateParameter(p); err != nil {
		f.Get("max").Fail("%w", err)
	}
	return p, numbers
}

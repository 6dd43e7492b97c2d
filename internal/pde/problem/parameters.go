package problem

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// lawKeys lists what each distribution needs.
var lawKeys = map[spec.Distribution][]string{
	spec.Uniform:   {"min", "max"},
	spec.Normal:    {"mean", "stddev"},
	spec.LogNormal: {"mu", "sigma"},
	spec.Beta:      {"alpha", "beta", "min", "max"},
}

func (s *names) readParameters(n node) []spec.Parameter {
	var parameters []spec.Parameter
	for i, item := range n.items(MaxParameters) {
		p := s.readParameter(item)
		s.all[p.Name] = expr.Parameter(i)
		parameters = append(parameters, p)
	}
	return parameters
}

func (s *names) readParameter(n node) spec.Parameter {
	var p spec.Parameter
	f := n.fields("name", "distribution", "min", "max", "mean", "stddev", "mu", "sigma", "alpha", "beta")
	p.Name = f.require("name").text("a name")
	s.declare(f.get("name"), p.Name)
	p.Distribution = spec.Distribution(f.require("distribution").choice("uniform", "normal", "lognormal", "beta"))
	targets := map[string]*float64{
		"min": &p.Min, "max": &p.Max, "mean": &p.Mean, "stddev": &p.StdDev,
		"mu": &p.Mu, "sigma": &p.Sigma, "alpha": &p.Alpha, "beta": &p.Beta,
	}
	keys := lawKeys[p.Distribution]
	f = n.fields(append([]string{"name", "distribution"}, keys...)...)
	for _, key := range keys {
		read := s.number
		if key == "stddev" || key == "sigma" || key == "alpha" || key == "beta" {
			read = s.positive
		}
		number := read(f.require(key))
		*targets[key] = number.Value
		s.laws = append(s.laws, number.Expr)
	}
	if err := spec.ValidateParameter(p); err != nil {
		f.get("max").fail("%w", err)
	}
	return p
}

// readFields adds the random fields and the parameters of their modes to p.
func (s *names) readFields(n node, p *Problem) {
	coordinate := 2
	for _, item := range n.items(MaxParameters) {
		f := item.fields("name", "covariance", "smoothness", "length", "modes", "mean", "stddev", "distribution")
		field := Field{
			Name:       f.require("name").text("a name"),
			Covariance: f.require("covariance").choice("exponential", "gaussian", "matern", "matérn"),
			Length:     s.positive(f.require("length")),
			Smoothness: fixed(0, item.Place),
			Modes:      s.count(f.require("modes"), MaxParameters),
			Place:      item.Place,
		}
		s.declare(f.get("name"), field.Name)
		if field.Covariance == "matern" || field.Covariance == "matérn" {
			field.Covariance, field.Smoothness = "matern", fixed(1.5, item.Place)
		}
		if smoothness := f.get("smoothness"); smoothness.present() {
			if field.Smoothness = s.positive(smoothness); field.Covariance != "matern" {
				smoothness.fail("only the matern covariance has a smoothness")
			}
		}
		if total := len(p.Parameters) + field.Modes; total > MaxParameters {
			f.get("modes").fail("this makes %d parameters; the limit is %d", total, MaxParameters)
		}
		if item.failed() {
			return
		}

		// Both laws have mean 0 and variance 1, which gives the field its covariance.
		law := spec.Parameter{Distribution: spec.Normal, StdDev: 1}
		if d := f.get("distribution"); d.present() && d.choice("normal", "uniform") == "uniform" {
			law = spec.Parameter{Distribution: spec.Uniform, Min: -math.Sqrt(3), Max: math.Sqrt(3)}
		}
		value, stddev := fixed(0, item.Place), fixed(1, item.Place)
		if mean := f.get("mean"); mean.present() {
			value = s.number(mean)
		}
		if spread := f.get("stddev"); spread.present() {
			stddev = s.positive(spread)
		}
		for mode := range field.Modes {
			law.Name = fmt.Sprintf("%s[%d]", field.Name, mode+1)
			term := expr.Product(expr.Parameter(len(p.Parameters)), expr.Coordinate(coordinate))
			value.Expr = expr.Sum(value.Expr, expr.Product(stddev.Expr, term))
			p.Parameters = append(p.Parameters, law)
			coordinate++
		}
		s.all[field.Name] = value.Expr
		p.Fields = append(p.Fields, field)
	}
}

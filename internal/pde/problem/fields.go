package problem

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/laws"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// readFields adds the random fields and the parameters of their modes to p.
func readFields(s *scope.Scope, n document.Node, p *Problem) {
	coordinate := FirstTable
	for _, item := range n.Items(laws.MaxParameters) {
		f := item.Fields("name", "covariance", "smoothness", "length", "modes", "mean", "stddev", "distribution")
		field := Field{
			Name:       f.Require("name").Text("a name"),
			Covariance: f.Require("covariance").Choice("exponential", "gaussian", "matern", "matérn"),
			Length:     s.Positive(f.Require("length")),
			Smoothness: scope.Fixed(0, item.Place),
			Modes:      s.Count(f.Require("modes"), laws.MaxParameters),
			Place:      item.Place,
		}
		s.Declare(f.Get("name"), field.Name)
		if field.Covariance == "matern" || field.Covariance == "matérn" {
			field.Covariance, field.Smoothness = "matern", scope.Fixed(1.5, item.Place)
		}
		if smoothness := f.Get("smoothness"); smoothness.Present() {
			field.Smoothness = s.Positive(smoothness)
			if field.Covariance != "matern" {
				smoothness.Fail("only the matern covariance has a smoothness")
			}
		}
		if total := len(p.Parameters) + field.Modes; total > laws.MaxParameters {
			f.Get("modes").Fail("this makes %d parameters; the limit is %d", total, laws.MaxParameters)
		}
		if item.Failed() {
			return
		}

		// Both laws have mean 0 and variance 1, which gives the field its covariance.
		law := spec.Parameter{Distribution: spec.Normal, StdDev: 1}
		if d := f.Get("distribution"); d.Present() && d.Choice("normal", "uniform") == "uniform" {
			law = spec.Parameter{Distribution: spec.Uniform, Min: -math.Sqrt(3), Max: math.Sqrt(3)}
		}
		value, stddev := scope.Fixed(0, item.Place), scope.Fixed(1, item.Place)
		if mean := f.Get("mean"); mean.Present() {
			value = s.Number(mean)
		}
		if spread := f.Get("stddev"); spread.Present() {
			stddev = s.Positive(spread)
		}
		for mode := range field.Modes {
			law.Name = fmt.Sprintf("%s[%d]", field.Name, mode+1)
			term := expr.Product(expr.Parameter(len(p.Parameters)), expr.Coordinate(coordinate))
			value.Expr = expr.Sum(value.Expr, expr.Product(stddev.Expr, term))
			p.Parameters = append(p.Parameters, law)
			coordinate++
		}
		s.Bind(field.Name, value.Expr)
		p.Fields = append(p.Fields, field)
	}
}

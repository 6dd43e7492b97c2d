package laws

import (
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// family is a distribution as files spell it.
type family struct {
	name spec.Distribution
	// keys are required, in the order of a fingerprint.
	keys []string
	// truncated, if not empty, is what min or max make of it.
	truncated spec.Distribution
}

var families = []family{
	{name: spec.Uniform, keys: []string{"min", "max"}},
	{name: spec.Normal, keys: []string{"mean", "stddev"}, truncated: spec.TruncatedNormal},
	{name: spec.LogNormal, keys: []string{"mu", "sigma"}, truncated: spec.TruncatedLogNormal},
	{name: spec.Beta, keys: []string{"alpha", "beta", "min", "max"}},
	{name: spec.Triangular, keys: []string{"min", "mode", "max"}},
	{name: spec.Weibull, keys: []string{"shape", "scale"}},
	{name: spec.Gumbel, keys: []string{"location", "scale"}},
	{name: spec.Tabulated, keys: []string{"probabilities", "values"}},
	{name: spec.Fixed, keys: []string{"value"}},
	{name: spec.Measured},
}

func (r *reader) readParameter(n document.Node) (p spec.Parameter) {
	all, names := []string{"name", "distribution"}, []string{}
	for _, f := range families {
		names = append(names, string(f.name))
		all = append(all, slices.DeleteFunc(slices.Clone(f.keys), func(key string) bool { return slices.Contains(all, key) })...)
	}
	given := n.Fields(append(all, "column")...)
	p.Name = given.Require("name").Text("a name")
	r.scope.Declare(given.Get("name"), p.Name)
	f := families[slices.Index(names, given.Require("distribution").Choice(names...))]
	p.Distribution = f.name

	allowed := slices.Concat([]string{"name", "distribution"}, f.keys)
	switch f.name {
	case spec.LogNormal:
		allowed, f.keys = append(allowed, "mean", "stddev"), r.logNormalKeys(n, given)
	case spec.Measured:
		allowed = append(allowed, "column")
	}
	if f.truncated != "" {
		allowed = append(allowed, "min", "max")
	}
	given = n.Fields(allowed...)

	switch f.name {
	case spec.Measured:
		r.readColumn(n, p.Name, given.Get("column"))
	case spec.Tabulated:
		p.Quantiles = &spec.Quantiles{
			Probabilities: r.numbers(given.Require("probabilities"), spec.MaxQuantiles),
			Values:        r.numbers(given.Require("values"), spec.MaxQuantiles),
		}
		r.noteForm(len(r.Parameters), "quantiles", len(p.Quantiles.Values))
	default:
		for _, key := range f.keys {
			r.readNumber(&p, key, given.Require(key))
		}
	}
	if f.truncated != "" {
		r.readTruncation(&p, f.truncated, given)
	}
	if err := spec.ValidateParameter(p); err != nil && given.Get("max").Present() {
		given.Get("max").Fail("%w", err)
	} else if err != nil {
		n.Fail("%w", err)
	}
	return p
}

func (r *reader) logNormalKeys(n document.Node, given document.Fields) []string {
	if !given.Get("mean").Present() && !given.Get("stddev").Present() {
		return []string{"mu", "sigma"}
	}
	if given.Get("mu").Present() || given.Get("sigma").Present() {
		n.Fail("give either mu and sigma, which are those of the logarithm, or mean and stddev, which are those of the parameter")
	}
	r.noteForm(len(r.Parameters), "moments")
	return []string{"mean", "stddev"}
}

func (r *reader) readNumber(p *spec.Parameter, key string, n document.Node) {
	target := map[string]*float64{
		"min": &p.Min, "max": &p.Max, "mean": &p.Mean, "stddev": &p.StdDev, "mu": &p.Mu, "sigma": &p.Sigma, "alpha": &p.Alpha,
		"beta": &p.Beta, "mode": &p.Mode, "shape": &p.Shape, "scale": &p.Scale, "location": &p.Location, "value": &p.Value,
	}[key]
	*target = r.keep(r.scope.Number(n))
	if spread := key == "stddev" || key == "sigma"; spread && *target == 0 {
		n.Fail("it must be positive, but is 0; to pin the parameter, write distribution: fixed and its value")
	} else if spread || slices.Contains([]string{"alpha", "beta", "shape", "scale"}, key) {
		r.scope.Positive(n)
	}
}

// readTruncation leaves an end open if it is absent or infinite.
func (r *reader) readTruncation(p *spec.Parameter, truncated spec.Distribution, given document.Fields) {
	for _, key := range []string{"min", "max"} {
		n := given.Get(key)
		infinite := n.Is(yaml.ScalarNode) && scope.IsInfinity(n.YAML.Value) && strings.HasPrefix(n.YAML.Value, "-") == (key == "min")
		if !n.Present() || infinite {
			continue
		}
		if p.Distribution != truncated {
			p.Distribution, p.Min, p.Max = truncated, math.Inf(-1), math.Inf(1)
		}
		r.readNumber(p, key, n)
		r.noteForm(len(r.Parameters), key)
	}
}

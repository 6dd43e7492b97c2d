package frame

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// The values of Options.Sampling.
const (
	Prior   = "prior"
	Arcsine = "arcsine"
	Optimal = "optimal"
)

// Choose sets an empty option to the first of its valid values, and refuses any other value.
func Choose(option *string, flag string, valid ...string) error {
	if *option == "" {
		*option = valid[0]
	}
	if !slices.Contains(valid, *option) {
		return spec.BadInput("unknown --%s %q%s; the choices are %s",
			flag, *option, suggest.Nearest(*option, valid), strings.Join(valid, ", "))
	}
	return nil
}

// ChooseSampling checks Options.Sampling against the law, and fills in a default.
func ChooseSampling(option *string, fallback string, joint *poly.Joint, parameters []spec.Parameter) error {
	if *option == "" {
		*option = fallback
	}
	if err := Choose(option, "sampling", Arcsine, Optimal, Prior); err != nil {
		return err
	}
	if joint.Scenarios() != nil && *option != Prior {
		return spec.BadInput("%s sampling would draw between the scenarios; use --sampling prior", *option)
	}
	for c, law := range joint.Laws() {
		if *option != Arcsine || law.Bounded() {
			continue
		}
		p := parameters[joint.Parameters()[c]]
		kind := string(p.Distribution)
		if slices.Contains([]spec.Distribution{spec.Uniform, spec.Beta, spec.Triangular}, p.Distribution) {
			kind = "correlated"
		}
		return spec.BadInput("arcsine sampling needs uniform, beta or triangular parameters, but %q is %s; use --sampling optimal", p.Name, kind)
	}
	return nil
}

// NewMeasure returns a sampling measure. Only the optimal one depends on the indices.
func NewMeasure(sampling string, joint *poly.Joint, indices []poly.Index) Measure {
	switch laws := joint.Laws(); sampling {
	case Arcsine:
		return arcsine(laws)
	case Optimal:
		return optimal{laws, poly.NewBasis(laws, indices), make([]float64, len(indices))}
	}
	return prior{joint}
}

type prior struct{ joint *poly.Joint }

func (p prior) Draw(rng *rand.Rand) Draw {
	d := Draw{Point: make([]float64, p.joint.Len()), Weight: 1}
	p.joint.Sample(rng, d.Point)
	return d
}

type arcsine []*poly.Law

func (laws arcsine) Draw(rng *rand.Rand) Draw {
	d := Draw{Point: make([]float64, len(laws)), Weight: 1}
	for p, law := range laws {
		d.Point[p] = poly.SampleArcsine(rng)
		d.Weight *= law.ArcsineWeight(d.Point[p])
	}
	return d
}

type optimal struct {
	laws   []*poly.Law
	basis  *poly.Basis
	values []float64
}

func (o optimal) Draw(rng *rand.Rand) Draw {
	point := make([]float64, len(o.laws))
	poly.SampleOptimal(rng, o.laws, o.basis.Indices(), point)
	o.basis.Evaluate(o.values, point)
	return Draw{Point: point, Weight: poly.OptimalWeight(o.values)}
}

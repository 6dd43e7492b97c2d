package wire

import (
	"github.com/sglscv/sglscv/internal/spec"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// encodeLaws puts correlations and scenarios inside the parameters' laws, where
// a client that does not know them cannot overlook them.
func encodeLaws(message *oraclev1.Problem, d spec.Description) {
	column := 0
	for _, p := range d.Parameters {
		parameter := encodeParameter(p)
		if p.Distribution == spec.Measured {
			values := make([]float64, len(d.Scenarios.Rows))
			for i, row := range d.Scenarios.Rows {
				values[i] = row[column]
			}
			column++
			parameter.Law = &oraclev1.Parameter_Measured{Measured: &oraclev1.Measured{Values: values}}
			message.ScenarioWeights = d.Scenarios.Weights
		}
		message.Parameters = append(message.Parameters, parameter)
	}
	c := spec.Correlated(d.Correlation)
	for i, row := range c.Matrix {
		p := message.GetParameters()[c.Parameters[i]]
		p.Law = &oraclev1.Parameter_Correlated{Correlated: &oraclev1.Correlated{Marginal: &oraclev1.Parameter{Law: p.GetLaw()}, Correlations: row}}
	}
}

func encodeParameter(p spec.Parameter) *oraclev1.Parameter {
	m := &oraclev1.Parameter{Name: p.Name}
	normal, lognormal := &oraclev1.Normal{Mean: p.Mean, Stddev: p.StdDev}, &oraclev1.LogNormal{Mu: p.Mu, Sigma: p.Sigma}
	if spec.ByMoments(p) {
		lognormal.Mean, lognormal.Stddev = p.Mean, p.StdDev
	}
	switch p.Distribution {
	case spec.Uniform:
		m.Law = &oraclev1.Parameter_Uniform{Uniform: &oraclev1.Uniform{Min: p.Min, Max: p.Max}}
	case spec.Normal:
		m.Law = &oraclev1.Parameter_Normal{Normal: normal}
	case spec.LogNormal:
		m.Law = &oraclev1.Parameter_Lognormal{Lognormal: lognormal}
	case spec.Beta:
		m.Law = &oraclev1.Parameter_Beta{Beta: &oraclev1.Beta{Alpha: p.Alpha, Beta: p.Beta, Min: p.Min, Max: p.Max}}
	case spec.TruncatedNormal:
		m.Law = &oraclev1.Parameter_TruncatedNormal{TruncatedNormal: &oraclev1.TruncatedNormal{Normal: normal, Min: p.Min, Max: p.Max}}
	case spec.TruncatedLogNormal:
		m.Law = &oraclev1.Parameter_TruncatedLognormal{TruncatedLognormal: &oraclev1.TruncatedLogNormal{Lognormal: lognormal, Min: p.Min, Max: p.Max}}
	case spec.Triangular:
		m.Law = &oraclev1.Parameter_Triangular{Triangular: &oraclev1.Triangular{Min: p.Min, Mode: p.Mode, Max: p.Max}}
	case spec.Weibull:
		m.Law = &oraclev1.Parameter_Weibull{Weibull: &oraclev1.Weibull{Shape: p.Shape, Scale: p.Scale}}
	case spec.Gumbel:
		m.Law = &oraclev1.Parameter_Gumbel{Gumbel: &oraclev1.Gumbel{Location: p.Location, Scale: p.Scale}}
	case spec.Tabulated:
		m.Law = &oraclev1.Parameter_Quantiles{Quantiles: &oraclev1.Quantiles{Probabilities: p.Quantiles.Probabilities, Values: p.Quantiles.Values}}
	case spec.Fixed:
		m.Law = &oraclev1.Parameter_Fixed{Fixed: &oraclev1.Fixed{Value: p.Value}}
	}
	return m
}

func decodeLaws(d *spec.Description, message *oraclev1.Problem) error {
	var correlation spec.Correlation
	scenarios, measured := spec.Scenarios{Weights: message.GetScenarioWeights()}, 0
	for i, m := range message.GetParameters() {
		p := decodeParameter(m)
		if law := m.GetCorrelated(); law != nil {
			p = decodeParameter(law.GetMarginal())
			if p.Distribution == "" || p.Distribution == spec.Measured {
				return spec.BadInput("the correlated parameter %q needs a continuous law that this release knows as its marginal", m.GetName())
			}
			correlation.Parameters, correlation.Matrix = append(correlation.Parameters, i), append(correlation.Matrix, law.GetCorrelations())
			d.Correlation = &correlation
		}
		if law := m.GetMeasured(); law != nil {
			measured++
			if measured == 1 {
				scenarios.Rows = make([][]float64, len(law.GetValues()))
			}
			if len(law.GetValues()) != len(scenarios.Rows) {
				return spec.BadInput("the measured parameter %q has %d values, but the first has %d", m.GetName(), len(law.GetValues()), len(scenarios.Rows))
			}
			for row, value := range law.GetValues() {
				scenarios.Rows[row] = append(scenarios.Rows[row], value)
			}
		}
		p.Name = m.GetName()
		d.Parameters = append(d.Parameters, p)
	}
	if measured > 0 || len(scenarios.Weights) > 0 {
		d.Scenarios = &scenarios
	}
	return nil
}

// decodeParameter returns the law without the name.
func decodeParameter(m *oraclev1.Parameter) spec.Parameter {
	switch m.GetLaw().(type) {
	case *oraclev1.Parameter_Uniform:
		return spec.Parameter{Distribution: spec.Uniform, Min: m.GetUniform().GetMin(), Max: m.GetUniform().GetMax()}
	case *oraclev1.Parameter_Normal:
		return spec.Parameter{Distribution: spec.Normal, Mean: m.GetNormal().GetMean(), StdDev: m.GetNormal().GetStddev()}
	case *oraclev1.Parameter_Lognormal:
		return decodeLogNormal(m.GetLognormal())
	case *oraclev1.Parameter_Beta:
		law := m.GetBeta()
		return spec.Parameter{Distribution: spec.Beta, Alpha: law.GetAlpha(), Beta: law.GetBeta(), Min: law.GetMin(), Max: law.GetMax()}
	case *oraclev1.Parameter_TruncatedNormal:
		law := m.GetTruncatedNormal()
		return spec.Parameter{
			Distribution: spec.TruncatedNormal, Mean: law.GetNormal().GetMean(), StdDev: law.GetNormal().GetStddev(), Min: law.GetMin(), Max: law.GetMax(),
		}
	case *oraclev1.Parameter_TruncatedLognormal:
		law := m.GetTruncatedLognormal()
		p := decodeLogNormal(law.GetLognormal())
		p.Distribution, p.Min, p.Max = spec.TruncatedLogNormal, law.GetMin(), law.GetMax()
		return p
	case *oraclev1.Parameter_Triangular:
		law := m.GetTriangular()
		return spec.Parameter{Distribution: spec.Triangular, Min: law.GetMin(), Mode: law.GetMode(), Max: law.GetMax()}
	case *oraclev1.Parameter_Weibull:
		return spec.Parameter{Distribution: spec.Weibull, Shape: m.GetWeibull().GetShape(), Scale: m.GetWeibull().GetScale()}
	case *oraclev1.Parameter_Gumbel:
		return spec.Parameter{Distribution: spec.Gumbel, Location: m.GetGumbel().GetLocation(), Scale: m.GetGumbel().GetScale()}
	case *oraclev1.Parameter_Quantiles:
		law := m.GetQuantiles()
		return spec.Parameter{Distribution: spec.Tabulated, Quantiles: &spec.Quantiles{Probabilities: law.GetProbabilities(), Values: law.GetValues()}}
	case *oraclev1.Parameter_Fixed:
		return spec.Parameter{Distribution: spec.Fixed, Value: m.GetFixed().GetValue()}
	case *oraclev1.Parameter_Measured:
		return spec.Parameter{Distribution: spec.Measured}
	}
	return spec.Parameter{}
}

func decodeLogNormal(law *oraclev1.LogNormal) spec.Parameter {
	return spec.Parameter{Distribution: spec.LogNormal, Mu: law.GetMu(), Sigma: law.GetSigma(), Mean: law.GetMean(), StdDev: law.GetStddev()}
}

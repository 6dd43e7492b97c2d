package poly

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/spec"
)

var inf = math.Inf(1)

// tabulate returns a table at the scores -8, -7.95, ..., 8, or as far as float64 tells them apart.
func tabulate(name string, quantile func(p float64) float64) spec.Parameter {
	q := &spec.Quantiles{Probabilities: []float64{0}, Values: []float64{quantile(1e-16)}}
	for z := -8.0; z < 8; z += 0.05 {
		if p := normalCDF(z); p > q.Probabilities[len(q.Values)-1] {
			q.Probabilities, q.Values = append(q.Probabilities, p), append(q.Values, quantile(p))
		}
	}
	q.Probabilities, q.Values = append(q.Probabilities, 1), append(q.Values, q.Values[len(q.Values)-1])
	return spec.Parameter{Name: name, Distribution: spec.Tabulated, Quantiles: q}
}

// The figures are SciPy 1.10's.
var families = []struct {
	spec.Parameter
	mean, variance, skewness, ninthDecile float64
}{
	{spec.Parameter{Name: "truncated normal", Distribution: spec.TruncatedNormal, Mean: 300, StdDev: 20, Min: 280, Max: 350},
		305.37499691249843, 234.22545619623997, 0.4564711252044841, 326.849233625406},
	{spec.Parameter{Name: "positive normal", Distribution: spec.TruncatedNormal, Mean: 1, StdDev: 2, Max: inf},
		2.018320867674067, 1.9447017427854685, 0.7993996362676192, 3.9643593568818134},
	{spec.Parameter{Name: "far tail", Distribution: spec.TruncatedNormal, StdDev: 1, Min: 9, Max: inf},
		9.10852310500291, 0.01151479065434291, 1.9348603724928084, 9.24941831044838},
	{spec.Parameter{Name: "truncated lognormal", Distribution: spec.TruncatedLogNormal, Mu: 1, Sigma: 0.8, Min: 1, Max: 6},
		2.833876328553658, 1.7066773365255816, 0.5971556645235044, 4.851747981403884},
	{spec.Parameter{Name: "triangular", Distribution: spec.Triangular, Min: 2, Mode: 3, Max: 6},
		3.666666666666667, 0.7222222222222222, 0.4224039833745502, 4.904554884989668},
	{spec.Parameter{Name: "rising", Distribution: spec.Triangular, Min: 2, Mode: 6, Max: 6},
		4.666666666666666, 0.8888888888888888, -0.565685424949238, 5.794733192202055},
	{spec.Parameter{Name: "falling", Distribution: spec.Triangular, Min: 2, Mode: 2, Max: 6},
		3.333333333333333, 0.8888888888888888, 0.565685424949238, 4.735088935932648},
	{spec.Parameter{Name: "wind", Distribution: spec.Weibull, Shape: 2, Scale: 8},
		7.0898154036220635, 13.734517542563317, 0.6311106578189344, 12.139417035081172},
	{spec.Parameter{Name: "heavy Weibull", Distribution: spec.Weibull, Shape: 0.6, Scale: 8},
		12.03660390601245, 447.79397556980143, 4.593409945029962, 32.1205373083209},
	{spec.Parameter{Name: "strength", Distribution: spec.Weibull, Shape: 12, Scale: 3e8},
		287485704.65184975, 846709647532943.9, -0.7107427080850323, 321592487.8725899},
	{spec.Parameter{Name: "flood", Distribution: spec.Gumbel, Location: 1500, Scale: 350},
		1702.0254827155366, 201504.42318890773, 1.1395470994046486, 2287.628564559356},
	{tabulate("gamma", distuv.Gamma{Alpha: 3, Beta: 1}.Quantile), 3, 3, 1.1547005383792517, 5.322320337834211},
	{tabulate("Student", func(p float64) float64 {
		return math.Copysign(distuv.StudentsT{Sigma: 1, Nu: 8}.Quantile(min(p, 1-p)), p-0.5)
	}), 0, 1.3333333333333333, 0, 1.396815309743419},
}

func TestFamiliesHaveSciPysMoments(t *testing.T) {
	for _, f := range families {
		l, tolerance := mustLaw(t, f.Parameter), 1e-8
		if f.Distribution == spec.Tabulated {
			tolerance = 1e-6
		}
		nodes, weights := l.Gauss(16)
		var m [4]float64
		for i, node := range nodes {
			for k := range m {
				m[k] += weights[i] * math.Pow((l.ToY(node)-f.mean)/math.Sqrt(f.variance), float64(k))
			}
		}
		decile := l.ToY(l.Quantile(0.9))
		got := append(m[:], decile/f.ninthDecile, l.CDF(l.ToT(f.ninthDecile)), l.ToY(l.atScore(1.2815515655446004))/decile)
		if want := []float64{1, 0, 1, f.skewness, 1, 0.9, 1}; !floats.EqualApprox(got, want, tolerance) {
			t.Errorf("%s has %v, want %v", f.Name, got, want)
		}
		for _, point := range []float64{l.Quantile(0), l.Quantile(1), l.QuantileSquared(0, 9), l.QuantileSquared(1, MaxDegree)} {
			if err := spec.CheckSample([]spec.Parameter{f.Parameter}, []float64{l.ToY(point)}); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestALogNormalHasTheMomentsThatItIsGiven(t *testing.T) {
	l := mustLaw(t, spec.Parameter{Distribution: spec.LogNormal, Mean: 2e11, StdDev: 5e10})
	nodes, weights := l.Gauss(12)
	var mean, variance float64
	for i, node := range nodes {
		mean += weights[i] * l.ToY(node)
		variance += weights[i] * math.Pow(l.ToY(node)-2e11, 2)
	}
	if math.Abs(mean/2e11-1) > 1e-12 || math.Abs(math.Sqrt(variance)/5e10-1) > 1e-12 {
		t.Errorf("mean %v and variance %v", mean, variance)
	}
}

// A triangular law with its mode at an end is a beta law, a uniform law stays
// uniform when cut, and a cut at 11 standard deviations changes no low degree.
func TestStieltjesPolynomialsAreTheClassicalOnes(t *testing.T) {
	uniform := mustLaw(t, testParameters[0])
	for _, c := range []struct {
		got, want     *Law
		scale         float64
		highestDegree int
	}{
		{mustLaw(t, spec.Parameter{Distribution: spec.Triangular, Mode: 1, Max: 1}), mustLaw(t, beta(2, 1)), 1, 100},
		{uniform.Truncated(-0.5, 0.5), uniform, 0.5, 100},
		{mustLaw(t, testParameters[1]).Truncated(-11, inf), mustLaw(t, testParameters[1]), 1, 10},
	} {
		for _, degree := range []int{0, 1, 2, 10, c.highestDegree} {
			got, want := make([]float64, degree+1), make([]float64, degree+1)
			for _, p := range []float64{0.003, 0.21, 0.64, 0.999} {
				at := c.want.QuantileSquared(p, degree)
				c.got.Values(got, c.scale*at)
				c.want.Values(want, at)
				if quantile := c.got.QuantileSquared(p, degree) / c.scale; !(math.Abs(quantile-at) < 1e-7) || !floats.EqualApprox(got, want, 1e-9) {
					t.Errorf("degree %d: quantile %v and value %v, want %v and %v", degree, quantile, got[degree], at, want[degree])
				}
			}
		}
	}
}

func TestSquaredQuantilesMatchTheDensities(t *testing.T) {
	skewed, gumbel := mustLaw(t, beta(2, 5)), mustLaw(t, spec.Parameter{Distribution: spec.Gumbel, Scale: 1})
	betaDensity := func(x float64) float64 { return distuv.Beta{Alpha: 2, Beta: 5}.Prob((x+1)/2) / 2 }
	for name, c := range map[string]struct {
		law     *Law
		density func(float64) float64
		mass    float64
	}{
		"Gumbel":       {gumbel, distuv.GumbelRight{Beta: 1}.Prob, 1},
		"cut Gumbel":   {gumbel.Truncated(-inf, 5).Truncated(-1, inf), distuv.GumbelRight{Beta: 1}.Prob, gumbel.CDF(5) - gumbel.CDF(-1)},
		"cut beta law": {skewed.Truncated(-0.8, inf), betaDensity, 1 - skewed.CDF(-0.8)},
	} {
		for _, degree := range []int{0, 1, 5, 40} {
			values := make([]float64, degree+1)
			got := quad.Fixed(func(x float64) float64 {
				c.law.Values(values, x)
				return values[degree] * values[degree] * c.density(x) / c.mass
			}, c.law.QuantileSquared(0.02, degree), c.law.QuantileSquared(0.97, degree), 300, nil, 0)
			if !(math.Abs(got-0.95) < 1e-9) {
				t.Errorf("%s, degree %d: the mass is %v, want 0.95", name, degree, got)
			}
		}
	}
}

func TestArcsineWeightsOfATriangularLawHaveItsMean(t *testing.T) {
	l, mean := mustLaw(t, spec.Parameter{Distribution: spec.Triangular, Min: 2, Mode: 3, Max: 6}), 0.0
	const n = 2000
	for i := range n {
		x := math.Cos(math.Pi * (float64(i) + 0.5) / n)
		mean += l.ArcsineWeight(x) * l.ToY(x) / n
	}
	if math.Abs(mean-11.0/3) > 1e-5 {
		t.Errorf("got %v", mean)
	}
}

func BenchmarkQuantileSquared(b *testing.B) {
	for _, p := range []spec.Parameter{testParameters[1], families[7].Parameter} {
		l := mustLaw(b, p)
		b.Run(p.Name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				l.QuantileSquared((float64(i%1000)+0.5)/1000, i%8)
			}
		})
	}
}

func TestExtremeLawsStayFiniteAndInTheirSupport(t *testing.T) {
	table := func(probabilities, values []float64) spec.Parameter {
		return spec.Parameter{Distribution: spec.Tabulated, Quantiles: &spec.Quantiles{Probabilities: probabilities, Values: values}}
	}
	for _, p := range []spec.Parameter{
		{Distribution: spec.Weibull, Shape: 0.05, Scale: 1}, {Distribution: spec.Weibull, Shape: 1, Scale: 1e-20}, {Distribution: spec.Weibull, Shape: 1e4, Scale: 1},
		{Distribution: spec.TruncatedNormal, StdDev: 1, Min: 1, Max: 1 + 2e-6}, {Distribution: spec.TruncatedNormal, StdDev: 1, Min: -inf, Max: -29},
		{Distribution: spec.TruncatedNormal, StdDev: 1e-9, Min: -1, Max: 1}, {Distribution: spec.TruncatedLogNormal, Sigma: 5, Min: 1e-3, Max: inf},
		{Distribution: spec.Triangular, Mode: 1e-17, Max: 1}, beta(0.2, 0.3), beta(3, 400),
		table([]float64{0, 1}, []float64{2, 3}), table([]float64{0, 0.95, 1}, []float64{0, 0, 7}),
		table([]float64{0, 0.3, 0.6, 1}, []float64{1, 2, 2, 3}), table([]float64{0, 0.5, 0.999, 1}, []float64{1, 2, 3, 1e9}),
	} {
		whole := mustLaw(t, p)
		for _, l := range []*Law{whole, whole.Truncated(-inf, whole.Quantile(0.999))} {
			nodes, weights := l.Gauss(60)
			points := append(nodes, l.Quantile(0), l.Quantile(1), l.QuantileSquared(0.5, 1), l.QuantileSquared(0.999, 60))
			for _, point := range points {
				if err := spec.CheckSample([]spec.Parameter{p}, []float64{l.ToY(point)}); err != nil || !(math.Abs(floats.Sum(weights)-1) < 1e-12) {
					t.Fatalf("%+v: %v; the weights sum to %v", p, err, floats.Sum(weights))
				}
			}
			// Evenly spread quantiles are a rule of their own.
			mean, spread := 0.0, l.b[1]
			for i := range 2000 {
				mean += l.Quantile((float64(i)+0.5)/2000) / 2000
			}
			if rule := floats.Dot(nodes[:60], weights); !(math.Abs(rule-mean) < 1e-2*spread) {
				t.Errorf("%+v: the mean of t is %v by the Gauss rule and %v by quantiles", p, rule, mean)
			}
		}
	}
}

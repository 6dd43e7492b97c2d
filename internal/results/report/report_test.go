package report

import (
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/moments"
	"github.com/sglscv/sglscv/internal/spec"
)

// converged is a result with every section, whose control is x1 + 2 x2.
func converged(t *testing.T, cells, parameters int) engine.Result {
	t.Helper()
	m, err := mesh.Unit(2, cells)
	if err != nil {
		t.Fatal(err)
	}
	nodes, triangles := m.Plane()
	r := engine.Result{
		Status: engine.Converged, Error: math.NaN(),
		Settings:    engine.Settings{Method: "auto", Tolerance: 1e-4, MaxEvaluations: 100_000},
		Description: spec.Description{Name: "plate", Size: len(m.Nodes), Nodes: nodes, Triangles: triangles},
	}
	r.Evaluations, r.Rounds, r.Objective, r.ObjectiveError, r.ErrorEstimate, r.VarianceRatio = 1200, 12, 0.123456789, 2e-5, 8.1e-5, 45678
	for _, node := range m.Nodes {
		r.Control = append(r.Control, node[0]+2*node[1])
	}
	for i := range parameters {
		r.Description.Parameters = append(r.Description.Parameters, spec.Parameter{Name: fmt.Sprint("k", i), Distribution: spec.Uniform, Max: 1})
		share := float64(i+1) / float64(parameters*(parameters+1)/2)
		r.FirstOrder, r.Total = append(r.FirstOrder, 0.8*share), append(r.Total, share)
	}
	for k := range 100 {
		decay := math.Exp(-float64(k) / 10)
		r.History = append(r.History, engine.Record{
			Evaluations: 12 * (k + 1), Objective: 0.12 + decay, GradientNorm: decay, ErrorEstimate: decay, Error: math.NaN(), VarianceRatio: 1 / decay,
		})
		r.CostBefore, r.CostAfter = append(r.CostBefore, float64(k+1)), append(r.CostAfter, 0.125)
	}
	return r
}

var (
	bitmap  = regexp.MustCompile(`data:image/png;base64,([^"]*)`)
	garbage = regexp.MustCompile(`NaN|Inf\b|ZgotmplZ|%!`)
)

func write(t *testing.T, data Data) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, data); err != nil {
		t.Fatal(err)
	}
	text := bitmap.ReplaceAllString(out.String(), "")
	if at := garbage.FindStringIndex(text); at != nil {
		t.Errorf("the page has %q", text[at[0]-60:at[1]])
	}
	return out.String()
}

func wantText(t *testing.T, page string, texts ...string) {
	t.Helper()
	page = html.UnescapeString(page)
	for _, text := range texts {
		if !strings.Contains(page, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func wantSections(t *testing.T, page, want string) {
	t.Helper()
	var got []string
	for _, match := range regexp.MustCompile(`<section id="(\w+)"`).FindAllStringSubmatch(page, -1) {
		got = append(got, match[1])
	}
	if strings.Join(got, " ") != want {
		t.Errorf("the sections are %v, want %s", got, want)
	}
}

func TestFullReport(t *testing.T) {
	r := converged(t, 8, 100)
	r.Settings.Levels = []int{2, 5}
	page := write(t, Data{Result: r, Source: []Setting{{"set", "beta=1e-6"}, {"oracle", ""}}})
	wantSections(t, page, "control costs parameters convergence variance settings")
	wantText(t, page,
		"The run converged after 1,200 gradient evaluations, at an estimated relative error of 8.1e-5 in the control, within the tolerance of 1e-4.",
		">0.123457<", ">46,000<", "from 0 to 3 on 81 nodes and 128 triangles", "90 more parameters", "<td>1.6%</td><td>2.0%</td>",
		"Mean</th><td>50.5</td><td>0.125</td>", "95% quantile</th><td>95</td>", "worst 5%</th><td>98</td>",
		"set</th><td>beta=1e-6", "levels</th><td>2,5", "max-evals</th><td>100000")
	if strings.Index(page, ">k99<") > strings.Index(page, ">k98<") || strings.Contains(page, ">oracle<") {
		t.Error("the parameters are not ranked, or an empty setting is listed")
	}
	if fetch := regexp.MustCompile(`<script|<link|src=|href="[^d]|url\([^#]|@import`).FindString(page); fetch != "" {
		t.Errorf("the page has %q, and must need nothing else", fetch)
	}
}

func TestTheImprovementOverTheStartIsShownAsFarAsItIsKnown(t *testing.T) {
	r := converged(t, 1, 1)
	if page := write(t, Data{Result: r}); strings.Contains(page, "Improvement") {
		t.Error("the page shows an unknown improvement")
	}
	r.Gain, r.CostBefore = &method.Gain{Value: 50.375, Error: 2.5}, r.CostBefore[:12]
	wantText(t, write(t, Data{Result: r}), ">50.4<", "over the start, standard error 2.5", "those of 12 solves there")
	for _, few := range [][]float64{{1, 2, 3}, nil} {
		r.Gain, r.CostBefore = &method.Gain{}, few
		page := write(t, Data{Result: r})
		if wantText(t, page, ">None<", "Mean</th><td>0.125</td></tr>"); strings.Contains(strings.ToLower(page), "at the start") {
			t.Errorf("the page draws the cost at the start from %d solves", len(few))
		}
	}
}

func TestOutcomeClaimsNoMoreThanIsKnown(t *testing.T) {
	nan := math.NaN()
	for _, c := range []struct {
		status                         engine.Status
		estimate, reference, tolerance float64
		want                           string
	}{
		{engine.Budget, 0.02, nan, 1e-4, "stopped after 1,200 gradient evaluations, at an estimated relative error of 0.02 in the control, still above the tolerance"},
		{engine.Budget, 0.02, nan, 0, "relative error of 0.02 in the control."},
		{engine.Budget, nan, nan, 1e-4, "how far the control is from the optimum is not known"},
		{engine.Budget, math.Inf(1), 0.5, 1e-4, "error against the reference is 0.5"},
		{engine.Interrupted, 0.02, nan, 1e-4, "was interrupted after 1,200"},
		{engine.Failed, 1e-9, nan, 1e-4, "failed after 1,200 gradient evaluations; the control below is the last"},
		{engine.Converged, 1e-5, 1e-3, 1e-4, "0.001, is well above the estimate"},
	} {
		r := converged(t, 1, 1)
		r.Status, r.ErrorEstimate, r.Error, r.Settings.Tolerance = c.status, c.estimate, c.reference, c.tolerance
		page := write(t, Data{Result: r})
		if wantText(t, page, c.want); c.status != engine.Converged && strings.Contains(page, "run converged") {
			t.Errorf("a run that ended as %s is said to have converged", c.status)
		}
	}
}

func TestIndicesOfAPoorFitCarryAWarning(t *testing.T) {
	r := converged(t, 1, 2)
	if strings.Contains(write(t, Data{Result: r}), "unexplained") {
		t.Error("a good fit carries the warning")
	}
	r.VarianceRatio = 4
	wantText(t, write(t, Data{Result: r}), "leaves 25.0% of the variance unexplained")
}

func TestTheStateTheTotalsAndTheNamesAreShown(t *testing.T) {
	r := converged(t, 2, 1)
	d := &r.Description
	d.StateMesh, d.Nodes, d.Triangles = new(spec.ControlMesh(*d)), nil, nil
	d.Size, d.Names, d.Upper, r.Control = 2, []string{markup, "east"}, []float64{9, 3}, []float64{-1, 3}
	d.Annotations.Target = append(slices.Repeat([]float64{5}, 8), math.NaN())
	d.Annotations.Sensors = []spec.Sensor{{Point: []float64{0.5, 0.25}, Target: 4}}
	estimate := func(values ...float64) moments.Estimate {
		return moments.Estimate{Values: values, StandardErrors: make([]float64, len(values))}
	}
	page := write(t, Data{Result: r, Analysis: analysis.Analysis{
		Idle: true, Split: &analysis.Split{Misfit: 0.1, Penalty: 0.02}, Solves: analysis.Solves{States: 32},
		Totals: []analysis.Total{{Name: markup, Total: 6, Measure: 4}},
		State: &moments.Result{
			Solves: 32, Mean: estimate(1, 2, 3, 4, 5, 6, 7, 8, 90), StdDev: estimate(1, 1, 1, 1, 2, 1, 1, 1, 30),
			AtSensors: &moments.Result{Mean: estimate(3.5), StdDev: estimate(1.5)},
		},
	}})
	wantSections(t, page, "control state costs parameters convergence variance settings")
	wantText(t, page, "does almost nothing", "and penalty 0.02", "and 32 solves for this report", "left:25%;width:75%", "at the upper bound",
		"<td>1.5</td><td>6</td>", "less the target of 5 runs from -4 to 3, with a standard deviation of up to 2.", "Mean less target",
		"<td>(0.5, 0.25)</td><td>4</td><td>3.5</td><td>1.5</td>")
	if strings.Contains(page, "<script") {
		t.Error("a name has become markup")
	}
}

func TestCostsWithoutAFitAreCalledRough(t *testing.T) {
	r := converged(t, 1, 1)
	r.CostChecks = [][2]float64{{1, 1}, {3, 3}}
	if page := write(t, Data{Result: r}); !strings.Contains(page, "checked against 2 solves.") || strings.Contains(page, "is rough") {
		t.Error("a good fit is not shown as checked, or is called rough")
	}
	r.CostChecks = nil
	wantText(t, write(t, Data{Result: r}), "own last solves, so it is rough")
}

func TestACostThatIsNeverNegativeIsNotDrawnSo(t *testing.T) {
	r := converged(t, 1, 1)
	r.History[3].Objective = -1e6
	if drawn := objectiveChart(&r); !strings.Contains(drawn.Title, "1 of 100") || slices.ContainsFunc(drawn.Texts, func(label chart.Text) bool { return label.Text[0] == '-' }) {
		t.Errorf("%q has the labels %v", drawn.Title, drawn.Texts)
	}
	if s := newSample("", 0, &r.Description, nil, []float64{3, -2, 1}, []chart.Point{{0.5, 0}}); !slices.Equal(s.costs, []float64{0.5, 1, 3}) {
		t.Errorf("a fit's costs are drawn as %v", s.costs)
	}
}

func TestSectionsWithoutDataAreLeftOut(t *testing.T) {
	wantSections(t, write(t, Data{}), "settings")

	r := converged(t, 1, 1)
	r.Description.Nodes, r.Description.Triangles, r.Total, r.CostBefore, r.CostAfter = nil, nil, nil, nil, []float64{1}
	for i := range r.History {
		r.History[i].VarianceRatio, r.History[i].ErrorEstimate = math.NaN(), math.NaN()
	}
	page := write(t, Data{Result: r})
	wantSections(t, page, "control parameters convergence settings")
	wantText(t, page, "over 4 values", ">u[3]<", "Size of the gradient", "<h2>Parameters</h2>")
}

const markup = `</title></text></td>"'><script>document.title='run'</script><img src=x>&amp;`

func withMarkup(r engine.Result) Data {
	r.Status, r.Reason, r.Notes = engine.Failed, markup, []string{markup}
	r.Description.Name, r.Description.Fingerprint, r.Description.Parameters[0].Name = markup, markup, markup
	r.Settings.Method, r.Settings.Step = markup, markup
	return Data{Result: r, Source: []Setting{{markup, markup}}}
}

func TestUsersTextStaysText(t *testing.T) {
	page := write(t, withMarkup(converged(t, 1, 1)))
	if shown := strings.Count(html.UnescapeString(page), markup); shown != 10 || strings.Contains(page, "<script") || strings.Contains(page, "<img") {
		t.Errorf("the text is shown %d times, or has become markup", shown)
	}
}

func TestDegenerateNumbersDrawCleanly(t *testing.T) {
	for _, x := range []float64{0, -1, 5e-324, 1e-200, 1e299, -math.MaxFloat64, math.Inf(1), math.NaN()} {
		for _, every := range []int{1, 2} {
			r := converged(t, 2, 2)
			r.Objective, r.ObjectiveError, r.ErrorEstimate, r.VarianceRatio, r.Error = x, x, x, x, x
			for _, list := range [][]float64{r.Control, r.FirstOrder, r.Total, r.CostBefore, r.CostAfter} {
				for i := 0; i < len(list); i += every {
					list[i] = x
				}
			}
			for i := 0; i < len(r.History); i += every {
				r.History[i] = engine.Record{Evaluations: i, Objective: x, GradientNorm: x, ErrorEstimate: x, Error: x, VarianceRatio: x}
			}
			r.History = r.History[:1+(every-1)*50]
			wantText(t, write(t, Data{Result: r}), "</html>")
		}
	}
}

// large has 263,169 nodes, a control that does not compress, and a long noisy history.
func large(t *testing.T) engine.Result {
	r, rng := converged(t, 512, 100), rand.New(rand.NewPCG(1, 2))
	for i := range r.Control {
		r.Control[i] = rng.Float64()
		r.Description.Nodes[i][0] *= 1.56 // the shape that fills the most pixels
	}
	r.History = slices.Repeat(r.History, 1000)
	for i := range r.History {
		r.History[i].Evaluations = i
	}
	return r
}

func TestLargeRunStaysSmall(t *testing.T) {
	if testing.Short() {
		t.Skip("draws 263,169 nodes")
	}
	if size := len(write(t, Data{Result: large(t)})); size > 3e6 {
		t.Errorf("the page has %d bytes", size)
	}
}

package pde

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/spec"
)

func list(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }

// inDimension spells a file for a dimension. LAST is its last coordinate.
func inDimension(d int, text string) string {
	var rows []string
	for _, row := range [][]string{{"1 + a*x1", "0.3*b*LAST", "-0.2"}, {"LAST*0.3*b", "exp(a*LAST)", "0.1*a"}, {"-0.2", "0.1*a", "b"}}[:d] {
		rows = append(rows, list(row[:d]...))
	}
	text = strings.NewReplacer(
		"TENSOR", list(rows...), "DIAGONAL", list([]string{"a + 1", "exp(a*x1)", "2"}[:d]...),
		"WIND", list([]string{"9*cos(a + LAST)", "-5*b*x1", "4"}[:d]...),
		"HERE", list([]string{"0.3", "0.62", "0.45"}[:d]...), "THERE", list([]string{"0.83", "1", "0.1"}[:d]...),
	).Replace(text)
	return strings.NewReplacer("LAST", fmt.Sprint("x", d), "DIMENSION", fmt.Sprint(d)).Replace(text)
}

var (
	controlKinds = map[string]string{
		"everywhere": "", "region": "{region: 8}", "flux": "{flux: right}", "dirichlet": "{dirichlet: right}",
		"actuators": "{actuators: [{name: p, point: HERE}, {name: q, shape: exp(-x1)}, {name: r, shape: {7: sin(a + LAST)}}]}",
	}
	equationKinds = map[string]string{
		"scaled":     "diffusion: 1 + a",
		"tensor":     "diffusion: TENSOR, velocity: WIND, reaction: a, source: LAST, control: cos(b*x1)",
		"nonlinear":  "diffusion: DIAGONAL, source: 2*LAST - a*z^3 - sin(z), control: {8: b, default: 2}",
		"stabilized": "diffusion: DIAGONAL, velocity: WIND, stabilization: supg, reaction: b*x1, source: 1 - a*exp(z), control: b + x1",
	}
)

// gmshText is a unit mesh in Gmsh's format, with node i at position places[i].
// Its sides are named, and the two halves of its cells are the groups 7 and 8.
func gmshText(m *mesh.Mesh, places []int32) string {
	var names, nodes, elements []string
	for i, x := range m.Nodes {
		nodes = append(nodes, fmt.Sprint(places[i]+1, x[0], x[1], x[2]))
	}
	add := func(group int, corners []int32) {
		line := fmt.Sprint(len(elements)+1, []int{15, 1, 2, 4}[len(corners)-1], 2, group, group)
		for _, node := range corners {
			line += fmt.Sprint(" ", places[node]+1)
		}
		elements = append(elements, line)
	}
	for i, side := range m.Groups {
		names = append(names, fmt.Sprintf("%d %d %q", m.Dimension-1, i+1, side.Name))
		for k := range side.Facets.Len() {
			add(i+1, side.Facets.At(k))
		}
	}
	for i := range m.Cells.Len() {
		add(7+2*i/m.Cells.Len(), m.Cells.At(i))
	}
	section := func(name string, lines []string) string {
		return fmt.Sprintf("$%s\n%d\n%s\n$End%[1]s\n", name, len(lines), strings.Join(lines, "\n"))
	}
	return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + section("PhysicalNames", names) + section("Nodes", nodes) + section("Elements", elements)
}

// combined has every term of the objective, with one kind of control and one of equation.
func combined(d int, control, equation string) string {
	flux := "b*LAST"
	if strings.Contains(equationKinds[equation], "z^3") {
		flux = "b - z*abs(z)"
	}
	return inDimension(d, fmt.Sprintf(`mesh: {file: unit.msh}
parameters: [{name: a, distribution: uniform, min: 0.5, max: 1}, {name: b, distribution: uniform, min: 0.8, max: 1.2}]
equation: {%s}
boundary: [{where: all, flux: %s}, {where: %s, dirichlet: a*LAST}]
control: %s
objective:
  target: a*x1
  weight: 2*b
  integrand: cos(z + a) * (1 + LAST)
  sensors: [{point: HERE, target: a}, {point: THERE, target: -1, weight: b}]
  price: 0.3
  beta: 0.01
`, equationKinds[equation], flux, []string{"left", "top", "back"}[d-1], controlKinds[control]))
}

func loadOnUnitMesh(t *testing.T, text string, m *mesh.Mesh, places []int32) *Model {
	t.Helper()
	if m.Dimension == 1 {
		// An interval comes from no file, and so has no groups.
		return load(t, write(t, strings.NewReplacer("file: unit.msh", fmt.Sprint("dimension: 1, cells: ", m.Cells.Len()),
			"{7: ", "{default: (x1 < 0.5)*", "{8: b, default: 2}", "2 + b*(x1 > 0.5)").Replace(text)))
	}
	path := write(t, text)
	writeBeside(t, path, "unit.msh", gmshText(m, orAll(places, len(m.Nodes))))
	return load(t, path)
}

// checkSlope compares the gradient with central differences, extrapolated to fourth order.
func checkSlope(t *testing.T, m *Model, u []float64, step float64) {
	t.Helper()
	d, y := m.Describe(), someY(m)
	direction := randomVector(2, d.Size)
	_, gradient := evaluate(t, m, u, y)
	difference := func(h float64) float64 {
		above, _ := evaluate(t, m, floats.AddScaledTo(make([]float64, d.Size), u, h, direction), y)
		below, _ := evaluate(t, m, floats.AddScaledTo(make([]float64, d.Size), u, -h, direction), y)
		return (above - below) / (2 * h)
	}
	got, want := hilbert.New(d).Dot(gradient, direction), (4*difference(step/2)-difference(step))/3
	if !(math.Abs(got/want-1) < 1e-7) {
		t.Errorf("the slope is %v, want %v", got, want)
	}
}

func TestEveryControlAndTermHasItsExactGradientInEveryDimension(t *testing.T) {
	fingerprints := map[string]bool{}
	for d := 1; d <= 3; d++ {
		unit := must(mesh.Unit(d, 6-d))
		for _, control := range slices.Sorted(maps.Keys(controlKinds)) {
			if d == 1 && control == "region" {
				continue
			}
			for _, equation := range slices.Sorted(maps.Keys(equationKinds)) {
				t.Run(fmt.Sprint(d, "-D ", control, " ", equation), func(t *testing.T) {
					m := loadOnUnitMesh(t, combined(d, control, equation), unit, nil)
					about := m.Describe()
					if err := spec.Validate(about); err != nil || fingerprints[about.Fingerprint] {
						t.Errorf("%v, or another problem has this fingerprint", err)
					}
					fingerprints[about.Fingerprint] = true
					u, y, gradient := randomVector(1, about.Size), someY(m), make([]float64, about.Size)
					_, first := evaluate(t, m, u, y)
					checkSlope(t, m, u, 1e-3)
					if n := testing.AllocsPerRun(1, func() { must(m.Evaluate(t.Context(), u, y, gradient)) }); n != 0 || !slices.Equal(first, gradient) {
						t.Errorf("%v allocations, or the result depends on earlier ones", n)
					}
				})
			}
		}
	}
}

// The shuffled cube is large enough to be renumbered inside the model.
func TestTheOrderOfTheNodesDoesNotMatterToAControlOnSomeOfThem(t *testing.T) {
	cube := must(mesh.Unit(3, 15))
	shuffled := orAll(nil, len(cube.Nodes))
	for i := range shuffled {
		shuffled[i] = int32(i * 1237 % len(shuffled))
	}
	for _, control := range []string{"region", "dirichlet"} {
		var values []float64
		for _, places := range [][]int32{nil, shuffled} {
			m := loadOnUnitMesh(t, combined(3, control, "scaled"), cube, places)
			on := spec.ControlMesh(m.Describe())
			u := onMesh(on, func(x [3]float64) float64 { return x[0] + x[1]*x[1] - x[2] })
			value, gradient := evaluate(t, m, u, someY(m))
			values = append(values, value, hilbert.New(m.Describe()).Dot(gradient, u))
		}
		if !floats.EqualApprox(values[:2], values[2:], 1e-9) {
			t.Errorf("%s: values and slopes %v", control, values)
		}
	}
}

func onMesh(m spec.Mesh, f func(x [3]float64) float64) (values []float64) {
	for coordinates := range slices.Chunk(m.Coordinates, m.Dimension) {
		var x [3]float64
		copy(x[:], coordinates)
		values = append(values, f(x))
	}
	return values
}

func rootMeanSquare(a, b []float64) float64 {
	return floats.Distance(a, b, 2) / math.Sqrt(float64(len(a)))
}

// The state is Z = exp(k . x), so that grad Z = k Z, and the tensor is (1 + x1) K.
func TestManufacturedSolutionsConvergeAtSecondOrderInEveryDimension(t *testing.T) {
	k, wind := []float64{0.8, -0.5, 0.3}, []float64{2, 1, -1}
	tensor := [][]float64{{1, 0.3, -0.2}, {0.3, 0.8, 0.1}, {-0.2, 0.1, 1.5}}
	exact := func(x [3]float64) float64 { return math.Exp(floats.Dot(k, x[:])) }
	for d := 1; d <= 3; d++ {
		var exponent, rows, velocity []string
		flux := make([]float64, d) // K k
		for i := range d {
			var row []string
			for _, entry := range tensor[i][:d] {
				row = append(row, fmt.Sprintf("%v*(1 + x1)", entry))
			}
			flux[i], rows, velocity = floats.Dot(tensor[i][:d], k[:d]), append(rows, list(row...)), append(velocity, fmt.Sprint(wind[i]))
			exponent = append(exponent, fmt.Sprintf("%v*x%d", k[i], i+1))
		}
		outward := func(side int) string { return fmt.Sprintf("%v*(1 + x1)*Z", float64(side%2*2-1)*flux[side/2]) }
		others := ""
		for side, name := range []string{"bottom", "top", "back", "front"}[:2*d-2] {
			condition := []string{"robin: {coefficient: 1 + x1, value: Z + N/(1 + x1)}", "dirichlet: Z", "flux: N", "flux: N + Z^2 - z^2"}[side]
			others += fmt.Sprintf(", {where: %s, %s}", name, strings.ReplaceAll(condition, "N", outward(side+2)))
		}
		for _, c := range []struct{ control, gain, source, right, stabilization string }{
			{"", "control: 2,", "- 2*Z", "{where: right, robin: {coefficient: 3, value: Z + " + outward(1) + "/3}}", "none"},
			{"{flux: right}", "", "", "{where: right, flux: " + outward(1) + " - Z}", "supg"},
			{"{dirichlet: right}", "", "", "{where: right, flux: 9}", "none"},
		} {
			text := fmt.Sprintf(`constants: {cells: 1}
mesh: {cells: cells, dimension: %d}
equation: {diffusion: %s, velocity: %s, reaction: x1, stabilization: %s, %s
  source: (x1 + %v - %v*(1 + x1))*Z + Z^3 - z^3 %s}
boundary: [{where: left, flux: %s + Z^4 - z^4}, %s%s]
control: %s
objective: {beta: 1}`, d, list(rows...), list(velocity...), c.stabilization, c.gain,
				floats.Dot(wind[:d], k[:d])-flux[0], floats.Dot(flux, k[:d]), c.source, outward(0), c.right, others, c.control)
			path := write(t, strings.ReplaceAll(text, "Z", "exp("+strings.Join(exponent, " + ")+")"))
			var errors []float64
			for _, cells := range []int{1, 2} {
				m := load(t, path, fmt.Sprint("cells=", cells*[]int{32, 12, 5}[d-1]))
				z := state(t, m, onMesh(spec.ControlMesh(m.Describe()), exact), nil)
				errors = append(errors, rootMeanSquare(z, onMesh(spec.StateMesh(m.Describe()), exact)))
			}
			if order := math.Log2(errors[0] / errors[1]); !(order > 1.8 && errors[1] < 5e-3) {
				t.Errorf("%d-D, control %q: errors %v, order %v", d, c.control, errors, order)
			}
		}
	}
}

// With z = 1 + 2 x1 and u = 3 on the side x1 = 1, every term of the cost has a closed form.
func TestTheCostsTermsInEveryDimension(t *testing.T) {
	for d := 1; d <= 3; d++ {
		m := load(t, write(t, inDimension(d, `mesh: {cells: 3, dimension: DIMENSION}
equation: {diffusion: 1}
boundary: [{where: left, dirichlet: 1}]
control: {dirichlet: right}
objective: {target: 1, weight: 6, integrand: 5*z - LAST, sensors: [{point: HERE, target: 1, weight: 7}], price: 0.1, beta: 0.4}`)))
		value, _ := evaluate(t, m, slices.Repeat([]float64{3}, m.Describe().Size), nil)
		if want := 6.0/2*4/3 + (10 - 0.5) + 7.0/2*0.6*0.6 + 0.1*3 + 0.4/2*9; !(math.Abs(value-want) < 1e-12) {
			t.Errorf("%d-D: the cost is %v, want %v", d, value, want)
		}
	}
}

// All that the sources put in leaves through the Robin side, whose mean state so measures their sum.
func TestActuatorsAndRegionsPutInWhatTheySay(t *testing.T) {
	for d := 1; d <= 3; d++ {
		for control, want := range map[string]float64{
			"{region: 8}": 2 * 0.5,
			"{actuators: [{name: p, point: HERE}, {name: q, shape: 6*x1}, {name: r, shape: {7: 10}}]}": 2 * (1 + 3 + 5),
		} {
			if d == 1 && strings.Contains(control, "region") {
				continue
			}
			m := loadOnUnitMesh(t, inDimension(d, `mesh: {file: unit.msh}
equation: {diffusion: 1e7}
boundary: [{where: left, robin: {coefficient: 1, value: 0}}]
objective: {beta: 1}
control: `+control), must(mesh.Unit(d, 4)), nil)
			if z := state(t, m, slices.Repeat([]float64{2}, m.Describe().Size), nil); !(math.Abs(z[0]/want-1) < 1e-5) {
				t.Errorf("%d-D, %s: the state is %v, want %v", d, control, z[0], want)
			}
		}
	}
}

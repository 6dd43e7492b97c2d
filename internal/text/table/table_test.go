package table

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

var (
	corners = [][2]float64{{0, 0}, {0.5, 0}, {0, 1.25}, {0.5, 1.25}}
	values  = []float64{1.5, -2, 3e-7, 1234.5}
)

const (
	body  = "0,0,1.5\n0.5,0,-2\n0,1.25,3e-7\n0.5,1.25,1234.5\n"
	clean = "x1,x2,u\n" + body
)

func parsePlane(data []byte, nodes [][2]float64, size int) ([]float64, error) {
	return Control(spec.Description{Size: size, Nodes: nodes}).Parse("t.csv", data)
}

func edit(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func wantBadInput(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want bad input with %q", err, text)
	}
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	european := edit(clean, ",", ";", ".", ",")
	for name, text := range map[string]string{
		"clean":              clean,
		"no header":          body,
		"any header":         "east,north,T (\xb0C)\n" + body,
		"numbers for header": "0,1,2\n" + body,
		"mark and CRLF":      "\ufeff" + edit(clean, "\n", "\r\n"),
		"semicolons":         edit(clean, ",", ";"),
		"decimal commas":     european,
		"Excel's hint":       "sep=;\n" + european,
		"tabs":               edit(clean, ",", "\t", ".", ","),
		"aligned":            "# x1 x2 u\n" + edit(body, ",", "    ", "\n", " \n  "),
		"spaces and tabs":    edit(body, ",0,", " 0\t", ",", "\t "),
		"space after comma":  edit(clean, ",", ", "),
		"space around comma": edit(clean, ",", " , "),
		"quoted commas":      "\"x1\",\"x2\",\"u\"\n0,0,\"1,5\"\n\"0,5\",0,-2\n0,\"1,25\",3e-7\n\"0,5\",\"1,25\",\"1234,5\"\n",
		"blank rows":         edit(clean, "\n", "\n\n,,\n"),
		"blank columns":      "," + edit(clean, "\n", ",,\n,"),
		"title":              "Target, run 7 of 2024\n\n" + clean,
		"year for title":     "2024\n" + clean,
		"title with a quote": "\"Plate\" of 5\" width\n" + clean,
		"units":              "U,X2,X1\nK,m,m\n1.5,0,0\n-2,0,0.5\n3e-7,1.25,0\n1234.5,1.25,0.5\n",
		"comments":           "# made by hand\n" + clean + "# end\n",
		"shuffled":           "0.5,1.25,1234.5\n0,0,1.5\n0,1.25,3e-7\n0.5,0,-2\n",
		"joined twice":       clean + clean,
		"pandas":             ",x1,x2,u\n0,0,0,1.5\n1,0.5,0,-2\n2,0,1.25,3e-7\n3,0.5,1.25,1234.5\n",
		"ParaView":           "\"u\",\"Points:0\",\"Points:1\",\"Points:2\"\n1.5,0,0,0\n-2,0.5,0,0\n3e-7,0,1.25,0\n1234.5,0.5,1.25,0\n",
		"remarks":            "x1,x2,u,remark\n" + edit(body, "-2\n", "-2,checked\n"),
		"thousands":          edit(european, "1234,5", "1.234,5"),
		"typography":         edit(clean, "-2", "\u22122\u00a0", "3e-7", "3.0D-07", "1234.5", "\"1,234.5\""),
		"one column":         "u\n1.5\n-2\n3e-7\n1234.5\n",
		"one, commas after":  "u,\n1.5,\n-2,\n3e-7,\n1234.5,\n",
		"one, semicolons":    "u;\n1,5;\n-2;\n3e-7;\n1234,5;\n",
		"one with commas":    "u\n1,5\n-2\n3e-7\n1234,5\n",
		"one with an index":  ",u\n0,1.5\n1,-2\n2,3e-7\n3,1234.5\n",
	} {
		if got, err := parsePlane([]byte(text), corners, 4); err != nil || !slices.Equal(got, values) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestFaultsAndAmbiguitiesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"":                                       "no row of numbers",
		edit(clean, "1.5", "abc"):                `t.csv:2: "abc" in column 3 is not a finite number`,
		edit(clean, "-2", "NaN"):                 `t.csv:3: "NaN" in column 3`,
		edit(clean, "-2", "1e999"):               `t.csv:3: "1e999" in column 3`,
		edit(clean, "-2", "0x1p2"):               `t.csv:3: "0x1p2" in column 3`,
		edit(clean, "-2", ""):                    "t.csv:3: column 3 is empty",
		"u\n1\n#N/A\n2\n3\n4\n":                  `t.csv:3: "#N/A" in column 1`,
		"u\nNA\n1\n2\n3\n":                       "3 values, expected 4; they stand on lines 3 to 5",
		clean + "Total,,1234\n":                  `t.csv:6: "Total" in column 1`,
		edit(clean, ".", ","):                    "if commas are decimal marks",
		"1,5\n2,5\n3,5\n4,5\n":                   "if the commas are decimal marks",
		"u\n1,234\n2,500\n3\n4\n":                `t.csv:2: "1,234" is ambiguous`,
		"u\n1,5\n2.500\n3\n4\n":                  `t.csv:3: "2.500" is ambiguous`,
		edit(clean, ",", ";", "1.5", "1,5"):      `t.csv:2: "1,5" has a decimal comma, but "0.5" on line 3`,
		"x1,x2,a,b\n" + edit(body, "\n", ",1\n"): "there are 4 columns",
		edit(clean, "0.5,0,", "0.4,0,"):          "t.csv:3: no node is at (0.4, 0); the nearest is at (0.5, 0)",
		edit(clean, "0.5,0,-2\n", ""):            "no row is at the node (0.5, 0). The file has 3 rows and the mesh 4 nodes",
		clean + "0,0,9\n":                        "t.csv:6: this row and line 2 give different values",
		strings.Repeat(body, 1000):               "far more rows than nodes",
		strings.Repeat("1,", 5000):               "past the limit of 1000 columns",
		strings.Repeat("1;", 5000):               "past the limit of 1000 columns",
	} {
		_, err := parsePlane([]byte(text), corners, 4)
		wantBadInput(t, err, want)
	}
	_, err := parsePlane([]byte(clean), nil, 4)
	wantBadInput(t, err, "the problem has no mesh")
}

func TestRoundedAndShuffledRowsFindTheirNodes(t *testing.T) {
	const side = 30
	rng := rand.New(rand.NewPCG(1, 2))
	var nodes [][2]float64
	for i := range side * side {
		nodes = append(nodes, [2]float64{(float64(i%side) + rng.Float64()/2) / 7, float64(i/side)/7 - 2})
	}
	write := func(format string) []byte {
		var text []byte
		for _, i := range rng.Perm(len(nodes)) {
			text = fmt.Appendf(text, format+","+format+",%d\n", nodes[i][0], nodes[i][1], i)
		}
		return text
	}
	for _, format := range []string{"%v", "%.2f", "%.3g", "%.2E", "%f"} {
		got, err := parsePlane(write(format), nodes, len(nodes))
		if err != nil {
			t.Fatalf("%s: %v", format, err)
		}
		for i, value := range got {
			if value != float64(i) {
				t.Fatalf("%s: node %d got the row of node %v", format, i, value)
			}
		}
	}
	_, err := parsePlane(write("%.0f"), nodes, len(nodes))
	wantBadInput(t, err, "write more digits")

	text := write("%v")
	for i := range nodes {
		nodes[i][0] += 1e-3
	}
	_, err = parsePlane(text, nodes, len(nodes))
	wantBadInput(t, err, "no node is at")
}

func TestNodesThatShareAPosition(t *testing.T) {
	slit := [][2]float64{{0, 0}, {1, 0}, {1, 0}}
	for text, want := range map[string][]float64{"0,0,1\n1,0,2\n1,0,3\n": {1, 2, 3}, "1,0,2\n0,0,1\n": {1, 2, 2}} {
		if got, err := parsePlane([]byte(text), slit, 3); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

// A control that the optimizer wrote must come back exactly, whatever its numbers look like.
func TestWrittenControlsRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	awkward := []float64{0, 1, 2, 100, 234, 1.234, -1.125, 1e-300, 1e21, math.Pi}
	for range 2000 {
		size := 1 + rng.IntN(4)
		nodes, want := make([][2]float64, size), make([]float64, size)
		meshed, plain := "x1,x2,u\n", "u\n"
		for i := range size {
			pick := func() float64 { return awkward[rng.IntN(len(awkward))] }
			nodes[i], want[i] = [2]float64{pick(), pick()}, pick()
			meshed += fmt.Sprintf("%v,%v,%v\n", nodes[i][0], nodes[i][1], want[i])
			plain += fmt.Sprintf("%v\n", want[i])
		}
		for _, text := range []string{meshed, plain} {
			if got, err := parsePlane([]byte(text), nodes, size); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%q: got %v, %v", text, got, err)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{clean, edit(clean, ",", ";", ".", ","), "t\n,u\n0,\"1,5\"\n1,2\n2,3\n3,4\n", "# x y z\n" + edit(body, ",", " ")} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := parsePlane(data, corners, 4); err != nil {
			wantBadInput(t, err, "t.csv:")
		} else if err := spec.CheckControl(4, got); err != nil {
			t.Error(err)
		}
	})
}

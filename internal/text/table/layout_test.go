package table

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

var (
	rod   = Nodal(spec.Mesh{Dimension: 1, Coordinates: []float64{0, 3, 1, 2}})
	solid = Nodal(spec.Mesh{Dimension: 3, Coordinates: []float64{0, 0, 0, 0, 0, 0.5, 0, 1, 0, 2, 0, 0}})
	wells = Layout{Size: 4, Names: []string{"north", "süd well", "#3", "u"}}
)

const (
	solidRows = "2,0,0,1234.5\n0,0,0.5,-2\n0,0,0,1.5\n0,1,0,3e-7\n"
	wellRows  = "süd well,-2\nnorth,1.5\n#3,3e-7\nu,1234.5\n"
)

func TestRowsAreMatchedInEveryDimensionAndByName(t *testing.T) {
	for layout, texts := range map[*Layout][]string{
		&rod: {
			"x1,u\n0,1.5\n1,3e-7\n2,1234.5\n3,-2\n",
			"depth,T\n0,1.5\n1,3e-7\n2,1234.5\n3,-2\n",
			"0;1,5\n1;3e-7\n2;1234,5\n3;-2\n",
			",u\n0,1.5\n1,-2\n2,3e-7\n3,1234.5\n",
			"u,Points:0,Points:1,Points:2\n1.5,0,0,0\n3e-7,1,0,0\n1234.5,2,0,0\n-2,3,0,0\n",
		},
		&solid: {
			solidRows, "x1,x2,x3,u\n" + solidRows, "0,1,2,3\n" + solidRows, edit(solidRows, ",", "\t", ".", ","),
			"T,z,y,x\n1234.5,0,0,2\n-2,0.5,0,0\n1.5,0,0,0\n3e-7,0,1,0\n",
		},
		&wells: {
			wellRows, "name,u\n" + wellRows, "Well,Rate (m3/s)\n" + wellRows, edit(wellRows, ",", ";", ".", ","), edit(wellRows, ",", "\t"),
			"u\n1.5\n-2\n3e-7\n1234.5\n", edit(wellRows, "ü", "\xfc"), edit(wellRows, "ü", "u\u0308", " ", "\u00a0"),
			",name,rate,remark\n0,north,1.5,new\n1,süd well,-2\n2,'#3,3e-7\n3,u,1234.5\n",
		},
	} {
		for _, text := range texts {
			if got, err := layout.Parse("t.csv", []byte(text)); err != nil || !slices.Equal(got, values) {
				t.Errorf("%q: got %v, %v", text, got, err)
			}
		}
	}
}

func TestFilesForAnotherLayoutAreRefused(t *testing.T) {
	for _, c := range []struct {
		layout     Layout
		text, want string
	}{
		{solid, clean, "no column is named x3"},
		{solid, body, "expected x1,x2,x3,value"},
		{solid, edit(solidRows, "0.5", "0.7"), "no node is at (0, 0, 0.7); the nearest is at (0, 0, 0.5)"},
		{rod, "x1,u\n0,\n3,\n1,\n2,\n", "positions but no values"},
		{rod, clean, "there are 3 columns, expected x1,value"},
		{wells, edit(wellRows, "north", "nroth"), `t.csv:2: no entry of the control is named "nroth"`},
		{wells, edit(wellRows, "north,1.5\n", ""), `no row is named "north"`},
		{wells, wellRows + "north,2\n", `line 2 give different values for "north"`},
		{wells, edit(wellRows, "\n", ",7\n"), "2 columns of numbers"},
		{wells, "name,u\na,1\n", "the problem's own names"},
	} {
		_, err := c.layout.Parse("t.csv", []byte(c.text))
		wantBadInput(t, err, c.want)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	placed := solid
	placed.Names = []string{"2", "1", "0", "name"}
	for header, layout := range map[string]Layout{
		"x1,u\n": rod, "x1,x2,x3,u\n": solid, "u\n": {Size: 4}, "name,x1,x2,x3,u\n": placed, "name,u\nnorth": wells,
		"name,u\n'=1+1,": {Size: 4, Names: []string{"=1+1", "'=1+1", `a,"b";c`, " % d "}},
	} {
		var file bytes.Buffer
		if err := layout.Write(&file, values); err != nil || !strings.HasPrefix(file.String(), header) {
			t.Errorf("wrote %q, %v", &file, err)
		}
		if got, err := layout.Parse("t.csv", file.Bytes()); err != nil || !slices.Equal(got, values) {
			t.Errorf("%q: got %v, %v", &file, got, err)
		}
	}
}

func TestScatteredPointsKeepTheirOrder(t *testing.T) {
	at, got, err := ParseScattered("t.csv", []byte("T;y;x\n7;0,5;1\n8;2;3\n"), 2)
	if err != nil || !slices.Equal(at, []float64{1, 0.5, 3, 2}) || !slices.Equal(got, []float64{7, 8}) {
		t.Errorf("got %v at %v, %v", got, at, err)
	}
	_, _, err = ParseScattered("t.csv", []byte("1\n2\n"), 2)
	wantBadInput(t, err, "expected x1,x2,value")
}

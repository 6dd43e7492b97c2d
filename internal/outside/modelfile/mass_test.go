package modelfile

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	general   = "%%MatrixMarket matrix coordinate real general\n"
	symmetric = "%%MatrixMarket matrix coordinate real symmetric\n"
	massText  = symmetric + "% a comment\n3 3 4\n1 1 2\n2 1 0.5\n2 2 3\n3 3 4\n"
)

var wantMass = &spec.Matrix{RowStart: []int32{0, 2, 4, 5}, Columns: []int32{0, 1, 0, 1, 2}, Values: []float64{2, 0.5, 0.5, 3, 4}}

func wide(text string) string {
	encoded := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = append(encoded, byte(unit), byte(unit>>8))
	}
	return string(encoded)
}

var massForms = map[string]string{
	"symmetric":       massText,
	"upper triangle":  strings.Replace(massText, "2 1 ", "1 2 ", 1),
	"unassembled":     general + "3 3 6\n3 3 4\n2 2 1\n1 2 5D-1\n2 1 .5\n2 2 2\n1 1 2e0",
	"dense":           "%%MatrixMarket matrix array real general\n3 3\n2\n.5\n0\n.5\n3\n0\n0\n0\n4\n",
	"dense symmetric": "%%MatrixMarket matrix array real symmetric\n3 3\n2\n.5\n0\n3\n0\n4\n",
	"from Windows":    "\ufeff" + strings.ReplaceAll(strings.ToUpper(massText), "\n", " \r\n\r\n"),
	"UTF-16":          wide(massText),
}

func TestEveryFormGivesTheSameMatrix(t *testing.T) {
	for name, text := range massForms {
		if m, err := parseMass("mass.txt", []byte(text), 3); err != nil || !reflect.DeepEqual(m, wantMass) {
			t.Errorf("%s: got %v, %v", name, m, err)
		}
	}
	want := &spec.Matrix{RowStart: []int32{0, 1, 2, 3}, Columns: []int32{0, 1, 2}, Values: []float64{0.25, 0.5, 0.25}}
	if m, err := parseMass("lumped.csv", []byte("weight\n0.25\n0.5\n0.25\n"), 3); err != nil || !reflect.DeepEqual(m, want) {
		t.Errorf("diagonal: got %v, %v", m, err)
	}
}

func TestABadMatrixIsNamed(t *testing.T) {
	for text, message := range map[string]string{
		"":                                  "ends before the line of sizes",
		"3 3 1\n1 1 1\n":                    "m.mtx:1: expected the line %%MatrixMarket",
		general + "4 4 1\n":                 "m.mtx:2: the matrix is 4 by 4, but the control has 3",
		general + "3 3\n":                   "expected ROWS COLUMNS ENTRIES",
		general + "3 3 2\n1 1 1\n":          "ends after 1 of its 2 entries",
		general + "3 3 1\n1 1 1\n2 2 1":     "m.mtx:4: there are more than the 1 entries",
		general + "3 3 1\n0 0 1\n":          "from 1 to 3",
		general + "3 3 1\n1 1 0,5\n":        `decimal point, found "0,5"`,
		general + "3 3 1\n1 1 nan\n":        "finite number",
		symmetric + "3 3 2\n1 2 1\n2 1 1\n": "entries in both",
	} {
		if _, err := parseMass("m.mtx", []byte(text), 3); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), message) {
			t.Errorf("%q: got %v, want %q", text, err, message)
		}
	}
}

func FuzzMass(f *testing.F) {
	for _, text := range massForms {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := parseMass("m.mtx", data, 3)
		if err != nil && !errors.Is(err, spec.ErrBadInput) {
			t.Errorf("%v is not bad input", err)
		}
		if err == nil && (len(m.RowStart) != 4 || int(m.RowStart[3]) != len(m.Values) || len(m.Values) > 9) {
			t.Errorf("malformed matrix %v", m)
		}
	})
}

package table

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

func readObservations(t *testing.T, text string, names ...string) (*Observations, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return ReadObservations(path, names)
}

func TestObservationsAsPeopleSaveThem(t *testing.T) {
	want := [][]float64{{4.5, 2}, {-3, 7.25}}
	for _, text := range []string{
		"wind,T\n4.5,-3\n2,7.25\n",
		"\ufeffT;Wind\r\n-3;4,5\r\n\r\n7,25;2\r\n",
		"# wind T\n4.5 -3\n2 7.25\n",
		"# wind,T\n4.5,-3\n# the gust\n2,7.25\n",
		"T, wind\nsite,date,wind (m/s),T [C]\nnorth,2024-01-01,4.5,-3\n\"south, low\",2024-01-02,2,7.25\n",
		"Measured wind and T for 2024\n\nwind\tT\nm/s\tC\n4.5\t-3\nwind\tT\n2\t7.25\n",
		",t,wind,T\n0,1,4.5,-3\n1,2,2,7.25\n",
		"run,wind,T\n#1,4.5,-3\n#2,2,7.25\n",
	} {
		if got, err := readObservations(t, text, "wind", "T"); err != nil || !reflect.DeepEqual(got.Columns, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"wind\n4,5\n2\n", "wind (m/s),T (C)\n4.5,1\n2,1\n", "wind,wind speed\n4.5,1\n2,1\n"} {
		if got, err := readObservations(t, text, "wind"); err != nil || !reflect.DeepEqual(got.Columns, want[:1]) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestFaultyObservationsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"":                               "there is no header",
		"1,2\n3,4\n":                     `no column is named "wind"`,
		"wind,T\n":                       "no row of numbers",
		"wind,T,wind\n1,2,3\n":           "columns 1 and 3 are both named",
		"wind,T\n1,2\n3,\n":              "log.csv:3: column 2 is empty",
		"wind,T\nNA,NA\n3,4\n":           `log.csv:2: "NA" in column 1`,
		"wind,T\n1,2\n3,n/a\n":           `"n/a" in column 2`,
		"wind,T\n4,5,3\n2,5,7\n":         "the row has 3 fields, but the header has 2",
		"day,wind,T\n1,2,3\nTotal,2,3\n": `labelled "Total"`,
	} {
		_, err := readObservations(t, text, "wind", "T")
		wantBadInput(t, err, want)
	}
}

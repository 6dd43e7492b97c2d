package docs_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dustin/go-humanize"
)

var update = flag.Bool("update", false, "copy the benchmarks' counts into the README")

// records returns a benchmark's rows, each by the names of its columns.
func records(t *testing.T, page, name string) (records []map[string]string) {
	rows := table(t, page, "<!-- table: "+name+" -->")
	for _, row := range rows[1:] {
		record := map[string]string{}
		for i, cell := range row {
			record[rows[0][i]] = cell
		}
		records = append(records, record)
	}
	return records
}

// bestLBFGS gives the fewest gradients of any family of rules, and its name.
func bestLBFGS(t *testing.T, record map[string]string) string {
	fewest, best := int64(0), ""
	for _, column := range []string{"`gauss`", "`sparse`", "`adaptive`", "`sobol`"} {
		cell, _, _ := strings.Cut(record[column], " ")
		if cell == "-" {
			continue
		}
		count, err := strconv.ParseInt(cell, 10, 64)
		if err != nil {
			t.Fatal(err)
		}
		if best == "" || count < fewest {
			fewest, best = count, column
		}
	}
	return fmt.Sprintf("%s | %s", humanize.Comma(fewest), best)
}

// The README shows every case that both benchmarks measure, so none is picked for its looks.
func TestTheReadmesCountsAreTheBenchmarks(t *testing.T) {
	want := "\n\n| Problem | Parameters | Error | `auto` needs | and stops at | L-BFGS needs | on the rules |\n|---|---:|---:|---:|---:|---:|---|\n"
	rivals := records(t, "docs/comparison.md", "lbfgs")
	for _, auto := range records(t, "docs/auto.md", "counts") {
		problem, goal := auto["Problem"], auto["`--tol`"]
		if i := slices.IndexFunc(rivals, func(r map[string]string) bool { return r["Problem"] == problem && r["Error"] == goal }); i >= 0 {
			want += fmt.Sprintf("| %s | %s | %s | %s | %s | %s |\n", problem, auto["Parameters"], goal, auto["Needed"], auto["Spent"], bestLBFGS(t, rivals[i]))
		}
	}
	want += "\n"

	const start, end = "<!-- table: counts -->", "<!-- end table: counts -->"
	before, rest, _ := strings.Cut(read(t, "README.md"), start)
	got, after, found := strings.Cut(rest, end)
	switch {
	case !found:
		t.Fatal("the README has no table of counts")
	case *update:
		if err := os.WriteFile("../README.md", []byte(before+start+want+end+after), 0o600); err != nil {
			t.Fatal(err)
		}
	case got != want:
		t.Errorf("the README's counts are not the benchmarks'; run go test ./docs -update, and read the text around them:%s", want)
	}
}

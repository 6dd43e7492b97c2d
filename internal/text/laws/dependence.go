package laws

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/text/table"
)

// readCorrelation reads {parameters, matrix}, or a bare matrix for all parameters.
func (r *reader) readCorrelation(n document.Node) {
	if n.Empty() {
		return
	}
	var names []string
	c, matrix := &spec.Correlation{}, n
	for i, p := range r.Parameters {
		names, c.Parameters = append(names, p.Name), append(c.Parameters, i)
	}
	if !n.Is(yaml.SequenceNode) {
		f := n.Fields("parameters", "matrix")
		matrix = f.Require("matrix")
		if listed := f.Get("parameters"); listed.Present() {
			c.Parameters = nil
			for _, item := range listed.Items(MaxParameters) {
				name := item.Text("a parameter's name")
				if !slices.Contains(names, name) {
					item.Fail("no parameter is named %.40q%s", name, suggest.Nearest(name, names))
				}
				c.Parameters = append(c.Parameters, slices.Index(names, name))
			}
		}
	}
	for _, row := range matrix.Items(MaxParameters) {
		c.Matrix = append(c.Matrix, r.numbers(row, MaxParameters))
	}
	if n.Failed() {
		return
	}
	r.Correlation = c
	if _, _, err := spec.CorrelationFactor(r.Law()); err != nil {
		matrix.Fail("%w", err)
	}
	r.noteForm("correlation", c.Parameters)
}

func (r *reader) readColumn(parameter document.Node, name string, column document.Node) {
	if column.Present() {
		name = column.Text("the title of a column")
	}
	r.columns = append(r.columns, name)
	if len(r.columns) == 1 {
		r.measured = parameter
	}
}

// likeWeights matches the titles of columns that were probably meant as weights.
var likeWeights = regexp.MustCompile(`(?i)^(weights?|probability|probabilities|prob)\b`)

// readScenarios reads {file, weights}, or a bare path.
func (r *reader) readScenarios(n document.Node) {
	switch {
	case n.Empty() && len(r.columns) == 0:
		return
	case n.Empty():
		r.measured.Fail("a measured parameter needs its table; add scenarios: {file: PATH} at the top level")
		return
	case len(r.columns) == 0:
		n.Fail("no parameter takes its values from here; give each that does the distribution measured")
		return
	}
	file, weights := n, document.Node{}
	if !n.Is(yaml.ScalarNode) {
		f := n.Fields("file", "weights")
		file, weights = f.Require("file"), f.Get("weights")
	}
	names := r.columns
	if weights.Present() {
		if title := weights.Text("the title of a column, or equal"); !strings.EqualFold(title, "equal") {
			names = append(slices.Clip(names), title)
		}
	}
	path := file.Path()
	if n.Failed() {
		return
	}
	read, err := table.ReadObservations(path, names)
	if err != nil {
		file.Fail("%w", err)
		return
	}
	if c := slices.IndexFunc(read.Others, likeWeights.MatchString); c >= 0 && !weights.Present() {
		n.Fail("the file has a column %.40q; add weights: %.40[1]q to weigh the rows by it, or weights: equal to ignore it", read.Others[c])
	}
	r.Scenarios = newScenarios(read, len(r.columns))
	if row := slices.IndexFunc(r.Scenarios.Weights, func(w float64) bool { return w < 0 }); row >= 0 {
		file.Fail("%s:%d: the weight %v is negative", path, read.Lines[row], r.Scenarios.Weights[row])
	}
	if err := spec.ValidateLaws(r.Law()); err != nil {
		file.Fail("%w", err)
	}
	r.noteForm("scenarios", spec.LawDigest(spec.Description{Scenarios: r.Scenarios}))
}

// newScenarios takes a column beyond the parameters' for the weights.
func newScenarios(read *table.Observations, parameters int) *spec.Scenarios {
	flat := make([]float64, 0, parameters*len(read.Lines))
	for row := range read.Lines {
		for _, column := range read.Columns[:parameters] {
			flat = append(flat, column[row])
		}
	}
	s := &spec.Scenarios{Rows: slices.Collect(slices.Chunk(flat, parameters))}
	if len(read.Columns) > parameters {
		s.Weights = read.Columns[parameters]
	}
	return s
}

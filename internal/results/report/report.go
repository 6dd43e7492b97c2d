// Package report writes results as HTML pages that need no network and no script.
package report

import (
	"cmp"
	"embed"
	"html/template"
	"io"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/picture"
	"github.com/sglscv/sglscv/internal/spec"
)

// Data is what a run's report shows. Sections without data are left out.
type Data struct {
	Result   engine.Result
	Analysis analysis.Analysis
	// Source lists what Result does not know, such as the problem's file and the
	// oracles' addresses. Entries without a value are left out.
	Source []Setting
}

// Setting is a row of the table of settings.
type Setting struct{ Name, Value string }

var (
	//go:embed *.html
	sources embed.FS
	//go:embed style.css
	style string

	// Users' text reaches a page only through templates, which escape it.
	templates = template.Must(template.ParseFS(sources, "*.html"))
)

// header is the top of every page.
type header struct {
	Kind, Title string
	// Mood is the class that colours the badge.
	Badge, Mood string
	Outcome     string
	Remarks     []string
	Figures     []figure
}

// figure is a headline number.
type figure struct{ Label, Value, Detail string }

func (header) Style() template.CSS { return template.CSS(style) }

func title(d spec.Description) string { return cmp.Or(d.Name, "Unnamed problem") }

// grid is a table whose first row and first column are headings.
type grid [][]string

type runPage struct {
	header
	Control                     *controlSection
	State                       *stateSection
	Costs                       *costSection
	Gain                        *gainSection
	Parameters                  *parameterSection
	Errors, Objective, Variance *chart.Drawing
	Settings, Effort            []Setting
}

// Write writes a run's page. Its size hardly depends on the mesh or the length of the run.
func Write(w io.Writer, data Data) error {
	r, a := &data.Result, &data.Analysis
	settings, err := settingRows(data)
	if err != nil {
		return err
	}
	painter := picture.New(spec.StateMesh(r.Description))
	return render(w, "run.html", runPage{
		header:  newHeader(r, a),
		Control: newControlSection(painter, &r.Description, r.Control, a.Totals),
		State:   newStateSection(painter, &r.Description, a.State),
		Costs:   newCostSection(r, a), Gain: newGainSection(r, a), Parameters: newParameterSection(r),
		Errors: errorChart(r), Objective: objectiveChart(r), Variance: varianceChart(r),
		Settings: settings, Effort: effortRows(r, a.Solves),
	})
}

func render(w io.Writer, name string, page any) error {
	var text strings.Builder
	if err := templates.ExecuteTemplate(&text, name, page); err != nil {
		return err
	}
	_, err := io.WriteString(w, strings.ToValidUTF8(text.String(), "\ufffd"))
	return err
}

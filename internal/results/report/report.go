// Package report writes a run's result as one HTML page that needs no network and no script.
package report

import (
	_ "embed"
	"html/template"
	"io"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
)

// Data is what a report shows. Sections without data are left out.
type Data struct {
	Result engine.Result
	// Source lists what Result does not know, such as the problem's file and the
	// oracles' addresses. Entries without a value are left out.
	Source []Setting
}

// Setting is a row of the table of settings.
type Setting struct{ Name, Value string }

var (
	//go:embed page.html
	pageSource string
	//go:embed style.css
	style string

	// Users' text reaches the page only through this template, which escapes it.
	pageTemplate = template.Must(template.New("page").Parse(pageSource))
)

type page struct {
	Style      template.CSS
	Title      string
	Status     engine.Status
	Badge      string
	Outcome    string
	Remarks    []string
	Figures    []figure
	Control    *controlSection
	Errors     *chart
	Objective  *chart
	Variance   *chart
	Costs      *costSection
	Parameters *parameterSection
	Settings   []Setting
	Effort     []Setting
}

// Write writes the page. Its size hardly depends on the mesh or the length of the run.
func Write(w io.Writer, data Data) error {
	r := &data.Result
	settings, err := settingRows(data)
	if err != nil {
		return err
	}
	control, err := newControlSection(r)
	if err != nil {
		return err
	}
	p := page{
		Style: template.CSS(style), Title: r.Description.Name, Status: r.Status, Badge: badge(r),
		Outcome: outcome(r), Remarks: remarks(r), Figures: figures(r), Control: control,
		Errors: errorChart(r), Objective: objectiveChart(r), Variance: varianceChart(r),
		Costs: newCostSection(r), Parameters: newParameterSection(r), Settings: settings, Effort: effortRows(r),
	}
	if p.Title == "" {
		p.Title = "Unnamed problem"
	}
	var text strings.Builder
	if err := pageTemplate.Execute(&text, p); err != nil {
		return err
	}
	_, err = io.WriteString(w, strings.ToValidUTF8(text.String(), "\ufffd"))
	return err
}

package chart

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"image/png"
	"strings"
)

var (
	//go:embed figure.html
	figureSource string

	// Users' text reaches a page only through this template, which escapes it.
	figure = template.Must(template.New("figure").Funcs(template.FuncMap{
		"path": pathData, "url": dataURL,
		"anchor": func(share float64) string { return [...]string{"start", "middle", "end"}[int(2*share)] },
	}).Parse(figureSource))
)

// HTML is the drawing as a figure with its title and legend. The page gives each
// Ink N a colour, by the class inkN.
func (d *Drawing) HTML() (template.HTML, error) {
	var text strings.Builder
	err := figure.Execute(&text, d)
	return template.HTML(text.String()), err
}

func pathData(lines [][]Point) string {
	var data strings.Builder
	for _, line := range lines {
		mark := "M"
		for _, p := range line {
			fmt.Fprintf(&data, "%s%g %g", mark, p[0], p[1])
			mark = " "
		}
	}
	return data.String()
}

func dataURL(i Image) (template.URL, error) {
	var file bytes.Buffer
	err := png.Encode(&file, i.Image)
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes())), err
}

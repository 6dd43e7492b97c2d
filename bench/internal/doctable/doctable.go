// Package doctable writes a benchmark's figures into the page that shows them.
//
// The page marks the place of a table named "gradient" with two lines:
//
//	<!-- table: gradient -->
//	<!-- end table: gradient -->
package doctable

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
)

// Replace puts the Markdown in place of all that stands between the markers
// of the named table, which the page must hold exactly once.
func Replace(page, name, markdown string) error {
	data, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	text, begin, end := string(data), "<!-- table: "+name+" -->", "<!-- end table: "+name+" -->"
	before, rest, _ := strings.Cut(text, begin)
	_, after, found := strings.Cut(rest, end)
	if !found || strings.Count(text, begin) != 1 || strings.Count(text, end) != 1 {
		return fmt.Errorf("%s must have the line %s once, and after it the line %s", page, begin, end)
	}
	// Without the blank lines a table next to a comment is not rendered as one.
	return os.WriteFile(page, []byte(before+begin+"\n\n"+strings.TrimSpace(markdown)+"\n\n"+end+after), 0o600)
}

// Table collects the rows of a Markdown table.
type Table struct{ text strings.Builder }

// New starts a table whose first columns hold labels. The others hold figures, and are aligned right.
func New(labels int, header ...string) *Table {
	t := new(Table)
	t.Row(header...)
	t.text.WriteString("|" + strings.Repeat("---|", labels) + strings.Repeat("---:|", len(header)-labels) + "\n")
	return t
}

// Row adds a row.
func (t *Table) Row(cells ...string) {
	for _, cell := range cells {
		t.text.WriteString(strings.TrimRight("| "+strings.ReplaceAll(cell, "|", `\|`), " ") + " ")
	}
	t.text.WriteString("|\n")
}

// Publish prints the table and writes it into the page. If the command line set
// a flag other than the harmless ones, it is not the page's table, and is only printed.
func (t *Table) Publish(page, name string, harmless ...string) error {
	fmt.Println(t)
	standard := true
	flag.Visit(func(f *flag.Flag) { standard = standard && slices.Contains(harmless, f.Name) })
	if !standard {
		return nil
	}
	return Replace(page, name, t.String())
}

// String returns the table as Markdown.
func (t *Table) String() string { return t.text.String() }

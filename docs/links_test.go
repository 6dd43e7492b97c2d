package docs_test

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan  = regexp.MustCompile("`[^`\n]*`")
	// GitHub drops these from a heading to make its anchor.
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

func anchors(text string) (names []string) {
	for _, heading := range matches(`(?m)^#+ (.*)`, codeBlock.ReplaceAllString(text, "")) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-"))
	}
	return names
}

func links(text string) []string {
	prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(text, ""), "")
	return matches(`(?:\]\(|src=")([^)"]+)`, prose)
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, page := range files(t, ".md") {
		for _, link := range links(read(t, page)) {
			if strings.Contains(link, "://") {
				continue
			}
			file, anchor, _ := strings.Cut(link, "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := fs.Stat(repository, target); err != nil {
				t.Errorf("%s links to %s: %v", page, link, err)
			} else if anchor != "" && !slices.Contains(anchors(read(t, target)), anchor) {
				t.Errorf("%s links to %s, which has no such heading", page, link)
			}
		}
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	listed := links(read(t, "docs/README.md"))
	for _, page := range files(t, ".md") {
		if folder, name := path.Split(page); folder == "docs/" && name != "README.md" && !slices.Contains(listed, name) {
			t.Errorf("docs/README.md does not link to %s", name)
		}
	}
}

// A citation is a name in brackets that is no link, such as [Wan and Karniadakis].
func TestCitationsAreInTheBibliography(t *testing.T) {
	bibliography := read(t, "docs/bibliography.md")
	for _, page := range files(t, ".md") {
		prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(read(t, page), ""), "")
		for _, authors := range matches(` \[(\p{Lu}\p{Ll}[\pL ,.]+)\][^(]`, prose) {
			if !strings.Contains(bibliography, "\n- "+strings.TrimSuffix(authors, " et al.")) {
				t.Errorf("%s cites [%s], which the bibliography lacks", page, authors)
			}
		}
	}
}

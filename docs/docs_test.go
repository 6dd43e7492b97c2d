// Package docs_test holds the documentation to the code that it describes.
package docs_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
)

// repository takes paths from the root, with slashes.
var repository = os.DirFS("..")

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := fs.ReadFile(repository, name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// files lists the project's files with an extension. It names their folders,
// since a checkout may also hold runs and virtual environments.
func files(t *testing.T, extension string) []string {
	t.Helper()
	names, err := fs.Glob(repository, "*"+extension)
	if err != nil {
		t.Fatal(err)
	}
	for _, folder := range []string{"bench", "cmd", "deploy", "docs", "examples", "internal", "optimizer", "oracle", "proto"} {
		err := fs.WalkDir(repository, folder, func(name string, _ fs.DirEntry, err error) error {
			if path.Ext(name) == extension {
				names = append(names, name)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return names
}

// matches returns the first group of every match.
func matches(pattern, text string) (groups []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return groups
}

// table returns the cells of the first table after a mark, with the header as row 0.
func table(t *testing.T, page, mark string) (rows [][]string) {
	t.Helper()
	_, rest, _ := strings.Cut(read(t, page), mark)
	rest, _, _ = strings.Cut(rest, "<!-- end table")
	for line := range strings.Lines(regexp.MustCompile(`(?m)(^\|.*\n)+`).FindString(rest)) {
		if !strings.HasPrefix(line, "|--") {
			rows = append(rows, strings.Split(strings.Trim(line, "| \n"), " | "))
		}
	}
	if len(rows) < 2 {
		t.Fatalf("%s has no table after %q", page, mark)
	}
	return rows
}

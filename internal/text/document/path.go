package document

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/sglscv/sglscv/internal/text/suggest"
)

// descriptor matches the names that shells give to pipes, which are in no folder.
var descriptor = regexp.MustCompile(`^/(dev/stdin|(dev|proc/self)/fd/\d+)$`)

// Path reads the name of a file that must exist. It is relative to the document,
// or to the working directory if that comes on a pipe.
func (n Node) Path() string {
	name := n.Text("the path of a file")
	if n.Failed() {
		return ""
	}
	// A file written on Windows must open elsewhere too.
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(path) && !descriptor.MatchString(n.File) {
		path = filepath.Join(filepath.Dir(n.File), path)
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		n.Fail("there is no file %.300q%s; paths are relative to the problem file", path, NearestFile(path))
	}
	return path
}

// NearestFile suggests a file in the same folder with a similar name.
func NearestFile(path string) string {
	entries, err := os.ReadDir(filepath.Dir(path))
	if err != nil {
		return ""
	}
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return suggest.Nearest(filepath.Base(path), names)
}

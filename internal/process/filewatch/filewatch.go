// Package filewatch notices edits to YAML files and to the files that they name.
// It polls, since change events do not cross NFS or every container's mounts.
package filewatch

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/textfile"
)

// interval is shorter than the time from saving a file to submitting a run.
const interval = 200 * time.Millisecond

type stamp struct {
	size, modified int64
	mode           os.FileMode
}

// UntilChanged returns a context that ends when one of the files changes, comes
// or goes. Any text in a document may be a path from that document's folder, so
// no format's keys need be known.
func UntilChanged(ctx context.Context, documents []string) (context.Context, context.CancelFunc) {
	// Stamped before they are read, so that no edit falls between the two.
	before := stamps(documents)
	var named []string
	for _, path := range documents {
		named = append(named, namedIn(path)...)
	}
	namedBefore := stamps(named)
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		for maps.Equal(before, stamps(documents)) && maps.Equal(namedBefore, stamps(named)) {
			select {
			case <-ctx.Done():
				return
			case <-time.After(interval):
			}
		}
	}()
	return ctx, cancel
}

func stamps(paths []string) map[string]stamp {
	found := map[string]stamp{}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			found[path] = stamp{info.Size(), info.ModTime().UnixNano(), info.Mode()}
		}
	}
	return found
}

// namedIn is empty for a document that cannot be read, which must itself change first.
func namedIn(document string) (paths []string) {
	if len(stamps([]string{document})) == 0 {
		return nil // a pipe can be read only once
	}
	var root yaml.Node
	if text, err := textfile.Read(document); err != nil || yaml.Unmarshal(text, &root) != nil {
		return nil
	}
	var visit func(*yaml.Node)
	visit = func(node *yaml.Node) {
		for i, child := range node.Content {
			if node.Kind != yaml.MappingNode || i%2 == 1 {
				visit(child)
			}
		}
		if _, err := strconv.ParseFloat(node.Value, 64); node.Kind != yaml.ScalarNode || err == nil {
			return
		}
		path := node.Value
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(document), path)
		}
		paths = append(paths, path)
	}
	visit(&root)
	return paths
}

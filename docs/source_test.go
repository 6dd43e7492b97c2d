package docs_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	module       = "github.com/sglscv/sglscv/"
	architecture = "docs/architecture.md"
)

// sources parses every Go file that is no test, whatever its build tags, by package folder.
func sources(t *testing.T, mode parser.Mode) map[string][]*ast.File {
	packages := map[string][]*ast.File{}
	for _, name := range files(t, ".go") {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, read(t, name), mode|parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		packages[path.Dir(name)] = append(packages[path.Dir(name)], file)
	}
	return packages
}

// importGraph gives what each package imports, the project's own by their folders.
type importGraph map[string][]string

func imports(t *testing.T) importGraph {
	graph := importGraph{}
	for folder, files := range sources(t, parser.ImportsOnly) {
		for _, file := range files {
			for _, spec := range file.Imports {
				graph[folder] = append(graph[folder], strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), module))
			}
		}
	}
	return graph
}

// chain returns the imports that lead from a package into a folder, or nil.
func (g importGraph) chain(from, folder string, seen map[string]bool) []string {
	if within(from, folder) {
		return []string{from}
	}
	if seen[from] {
		return nil
	}
	seen[from] = true
	for _, next := range g[from] {
		if rest := g.chain(next, folder, seen); rest != nil {
			return append([]string{from}, rest...)
		}
	}
	return nil
}

func within(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

func servesTests(name string) bool {
	return within(name, "internal") && strings.HasSuffix(name, "test") || name == "internal/engine/families"
}

// folders resolves the names in a cell of the table of rules.
func folders(t *testing.T, cell string) (resolved []string) {
	libraries := map[string]string{"gRPC": "google.golang.org/grpc", "Prometheus": "github.com/prometheus"}
	for _, name := range matches("`([^`]+)`", cell) {
		if library, ok := libraries[name]; ok {
			resolved = append(resolved, library)
			continue
		}
		folder, atRoot := strings.CutPrefix(name, "/")
		if !atRoot {
			folder = "internal/" + name
		}
		if _, err := fs.Stat(repository, folder); err != nil {
			t.Errorf("a rule names %s: %v", name, err)
		}
		resolved = append(resolved, folder)
	}
	return resolved
}

func TestImportRules(t *testing.T) {
	graph := imports(t)
	for _, rule := range table(t, architecture, "## Import rules")[1:] {
		subjects, forbidden := folders(t, rule[0]), folders(t, rule[1])
		for _, name := range slices.Sorted(maps.Keys(graph)) {
			if servesTests(name) || !slices.ContainsFunc(subjects, func(folder string) bool { return within(name, folder) }) {
				continue
			}
			for _, folder := range forbidden {
				if chain := graph.chain(name, folder, map[string]bool{}); chain != nil {
					t.Errorf("%s forbids %s", architecture, strings.Join(chain, " → "))
				}
			}
		}
	}
	for name, imported := range graph {
		if i := slices.IndexFunc(imported, servesTests); i >= 0 && !servesTests(name) && !within(name, "bench") {
			t.Errorf("%s imports %s, which is for tests", name, imported[i])
		}
	}
}

func TestTheDiagramNamesEveryFolder(t *testing.T) {
	entries, err := fs.ReadDir(repository, "internal")
	if err != nil {
		t.Fatal(err)
	}
	diagram := codeBlock.FindString(read(t, architecture))
	for _, entry := range entries {
		if entry.IsDir() && !strings.Contains(diagram, "│ "+entry.Name()+" ") {
			t.Errorf("the diagram has no box for internal/%s", entry.Name())
		}
	}
}

func TestQuotedMessagesExist(t *testing.T) {
	var literals []string
	for folder, files := range sources(t, 0) {
		if servesTests(folder) || within(folder, "bench") {
			continue
		}
		for _, file := range files {
			for node := range ast.Preorder(file) {
				if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
					text, _ := strconv.Unquote(literal.Value) // it has been parsed
					literals = append(literals, text)
				}
			}
		}
	}
	quotes := matches(`(?m)^> (.*)`, read(t, "docs/troubleshooting.md"))
	if len(quotes) == 0 {
		t.Fatal("the page quotes no message")
	}
	for _, quote := range quotes {
		says := func(literal string) bool {
			return !slices.ContainsFunc(strings.Split(quote, "…"), func(part string) bool { return !strings.Contains(literal, part) })
		}
		if !slices.ContainsFunc(literals, says) {
			t.Errorf("no message says %q", quote)
		}
	}
}

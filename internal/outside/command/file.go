package command

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/outside/modelfile"
	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// maxSize is the longest control whose JSON `oracle eval` would read.
const maxSize = 1 << 24

// Load reads a command's file, and finds its program.
func Load(path string) (*Model, error) {
	f, err := modelfile.Read(path, []string{"timeout", "scratch", "fingerprint"}, "command", "size")
	if err != nil {
		return nil, err
	}
	words, size := readWords(f.Top.Require("command")), f.Scope.Count(f.Top.Require("size"), maxSize)
	if err := f.Err(); err != nil {
		return nil, err
	}
	m := &Model{}
	m.description, err = f.Describe(size)
	if err != nil {
		return nil, err
	}
	if text := f.Text("timeout"); text != "" {
		m.timeout, err = readTimeout(text)
		if err != nil {
			return nil, f.Errorf("timeout", "%w", err)
		}
	}
	folder, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	identity := m.description
	m.arguments, identity.Name, err = locate(folder, words)
	if err != nil {
		return nil, f.Errorf("command", "%w", err)
	}
	// Runs store this, so it must never change.
	identity.Name = fmt.Sprintf("%q %q %q %s", m.description.Name, words, f.Text("version"), identity.Name)
	commands, err := f.AddLevels(&m.description, "command")
	if err != nil {
		return nil, err
	}
	for _, command := range commands {
		words := readWords(command)
		if err := f.Err(); err != nil {
			return nil, err
		}
		arguments, hash, err := locate(folder, words)
		if err != nil {
			return nil, command.Errorf("%w", err)
		}
		m.levels, identity.Name = append(m.levels, arguments), fmt.Sprintf("%s %q %s", identity.Name, words, hash)
	}
	m.description.Fingerprint = cmp.Or(f.Text("fingerprint"), wire.Fingerprint(identity))

	m.scratch, err = makeScratch(f)
	if err != nil {
		return nil, f.Errorf("scratch", "%w", err)
	}
	// This process's own variables hold its tokens, and would set the flags of an `oracle eval`.
	m.environment = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "SGLSCV_") || strings.HasPrefix(variable, "PWD=")
	})
	m.environment = append(m.environment, "SGLSCV_FOLDER="+folder)
	return m, nil
}

func readWords(n document.Node) []string {
	if n.Present() && (!n.Is(yaml.SequenceNode) || len(n.YAML.Content) == 0) {
		n.Fail("expected a list of the program and its arguments, such as [python3, solver.py], since no shell splits them; found %s", n.Found())
	}
	var words []string
	for _, item := range n.Items(document.MaxEntries) {
		if item.Text("a word"); !n.Failed() {
			words = append(words, item.YAML.Value)
		}
	}
	return words
}

// readTimeout takes a bare number for seconds.
func readTimeout(text string) (time.Duration, error) {
	for _, unit := range []string{"", "s"} {
		if timeout, err := time.ParseDuration(strings.ReplaceAll(text, " ", "") + unit); err == nil && timeout > 0 {
			return timeout, nil
		}
	}
	return 0, fmt.Errorf("expected a time such as 90s, 20m or 1h30m, found %.40q", text)
}

// locate makes absolute each word that names a file in folder, or a folder there
// with a slash, since the program starts elsewhere. It also returns a hash of those files.
func locate(folder string, words []string) (arguments []string, hash string, err error) {
	arguments = slices.Clone(words)
	contents := sha256.New()
	for i, word := range words {
		path := filepath.Join(folder, word)
		info, err := os.Stat(path)
		switch {
		case err != nil || filepath.IsAbs(word):
		case info.Mode().IsRegular():
			arguments[i] = path
			if err := hashFile(contents, path); err != nil {
				return nil, "", err
			}
		case strings.Contains(word, "/"):
			arguments[i] = path
		}
	}
	if !filepath.IsAbs(arguments[0]) && strings.Contains(words[0], "/") {
		arguments[0] = filepath.Join(folder, words[0])
	}
	arguments[0], err = exec.LookPath(arguments[0])
	if err != nil {
		return nil, "", fmt.Errorf("the program must be executable, and beside this file or on the PATH: %w", err)
	}
	return arguments, fmt.Sprintf("%x", contents.Sum(nil)), nil
}

func hashFile(hash io.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	size, err := io.Copy(hash, file)
	fmt.Fprintf(hash, "%d\n", size)
	return err
}

// makeScratch returns a folder in which folders can be made.
func makeScratch(f *modelfile.File) (string, error) {
	dir := os.TempDir()
	if f.Text("scratch") != "" {
		dir = f.Resolve(f.Text("scratch"))
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	trial, err := os.MkdirTemp(dir, "solve-")
	if err != nil {
		return "", err
	}
	_ = os.Remove(trial)
	return filepath.Abs(dir)
}

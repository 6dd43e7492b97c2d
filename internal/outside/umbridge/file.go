package umbridge

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/laws"
)

// file is what UM-Bridge cannot say about a model.
type file struct {
	*laws.File
	path string
}

func readFile(path string) (file, error) {
	read, err := laws.Read(path, "url", "model", "config", "control", "output", "mass", "version")
	if err != nil {
		return file{}, err
	}
	f := file{read, path}
	for _, key := range []string{"url", "model", "control", "output", "mass", "version"} {
		if value, given := f.Others[key]; given && value.Node.Kind != yaml.ScalarNode {
			return f, f.errorf(key, "expected a single value")
		}
	}
	return f, nil
}

// errorf places a fault at a key, whether the file has it or not.
func (f file) errorf(key, format string, args ...any) error {
	if value, given := f.Others[key]; given {
		return value.Place.Errorf(format, args...)
	}
	return spec.BadInput("%s: %s: %w", f.path, key, fmt.Errorf(format, args...))
}

// text returns a key's value as written, or "".
func (f file) text(key string) string {
	if value, given := f.Others[key]; given && value.Node.Tag != "!!null" {
		return strings.TrimSpace(value.Node.Value)
	}
	return ""
}

// count returns a key's value, a whole number up to most.
func (f file) count(key string, most int, others string) (int, error) {
	n, err := strconv.Atoi(f.text(key))
	if err != nil || n < 0 || n > most {
		return 0, f.errorf(key, "expected %sa whole number from 0 to %d, found %.40q", others, most, f.text(key))
	}
	return n, nil
}

// config returns the JSON object that goes with every request.
func (f file) config() (json.RawMessage, error) {
	var config map[string]any
	if value, given := f.Others["config"]; given {
		if value.Node.Kind != yaml.MappingNode && value.Node.Tag != "!!null" {
			return nil, f.errorf("config", "expected keys and values such as {level: 2}")
		}
		if err := value.Node.Decode(&config); err != nil {
			return nil, f.errorf("config", "%w", err)
		}
	}
	encoded, err := json.Marshal(forJSON(config))
	if err != nil {
		return nil, f.errorf("config", "it cannot be sent as JSON, which has no infinity or NaN")
	}
	return encoded, nil
}

// forJSON keeps 2.0 apart from 2, makes keys text and turns a nil map into {}.
func forJSON(value any) any {
	object := map[string]any{}
	switch v := value.(type) {
	case float64:
		return number(v)
	case []any:
		for i := range v {
			v[i] = forJSON(v[i])
		}
		return v
	case map[string]any:
		for key, item := range v {
			object[key] = forJSON(item)
		}
	case map[any]any:
		for key, item := range v {
			object[fmt.Sprint(key)] = forJSON(item)
		}
	default:
		return value
	}
	return object
}

// mass returns the matrix that the file names, or nil.
func (f file) mass(size int) (*spec.Matrix, error) {
	path := f.text("mass")
	if path == "" {
		return nil, nil
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(f.path), path)
	}
	m, err := readMass(path, size)
	if err == nil {
		err = spec.Validate(spec.Description{Size: size, Mass: m})
	}
	if err != nil {
		return nil, f.errorf("mass", "%w", err)
	}
	return m, nil
}

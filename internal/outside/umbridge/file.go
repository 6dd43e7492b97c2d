package umbridge

import (
	"encoding/json"
	"fmt"
	"maps"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/outside/modelfile"
	"github.com/sglscv/sglscv/internal/text/document"
)

// file is what UM-Bridge cannot say about a model.
type file struct{ *modelfile.File }

func readFile(path string) (file, error) {
	f, err := modelfile.Read(path, []string{"url", "model", "control", "output"}, "config")
	return file{f}, err
}

// count returns a key's value, a whole number up to most.
func (f file) count(key string, most int, others string) (int, error) {
	n, err := strconv.Atoi(f.Text(key))
	if err != nil || n < 0 || n > most {
		return 0, f.Errorf(key, "expected %sa whole number from 0 to %d, found %.40q", others, most, f.Text(key))
	}
	return n, nil
}

// config returns the JSON object that goes with every request. A key of a later
// value replaces that of an earlier one.
func config(values ...document.Node) (json.RawMessage, error) {
	merged := map[string]any{}
	for _, value := range values {
		if value.Empty() {
			continue
		}
		if !value.Is(yaml.MappingNode) {
			return nil, value.Errorf("expected keys and values such as {level: 2}")
		}
		var own map[string]any
		if err := value.YAML.Decode(&own); err != nil {
			return nil, value.Errorf("%w", err)
		}
		maps.Copy(merged, own)
	}
	encoded, err := json.Marshal(forJSON(merged))
	if err != nil {
		return nil, values[len(values)-1].Errorf("it cannot be sent as JSON, which has no infinity or NaN")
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

package wire

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"strconv"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/textfile"
)

const maxPointBytes = 512 << 20

// ReadPoint reads the JSON object {"u": [...], "y": [...]} and ignores other keys.
func ReadPoint(ctx context.Context, name string, in io.Reader) (u, y []float64, err error) {
	text, err := readAll(ctx, io.LimitReader(in, maxPointBytes+1))
	if err != nil {
		return nil, nil, err
	}
	if len(text) > maxPointBytes {
		return nil, nil, spec.BadInput("%s is over the limit of %d MiB", name, maxPointBytes>>20)
	}
	text, err = textfile.Normalize(name, text)
	if err != nil {
		return nil, nil, err
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		var syntax *json.SyntaxError
		if !errors.As(err, &syntax) || len(bytes.TrimSpace(text)) == 0 {
			return nil, nil, spec.BadInput(`%s must be a JSON object such as {"u": [...], "y": [...]}`, name)
		}
		at := int(max(0, syntax.Offset-1))
		return nil, nil, spec.BadInput("%s is not JSON, at %.12q in line %d: %w", name, text[at:], textfile.Line(text, at), err)
	}
	u, err = numbers(name, fields, "u")
	if err != nil {
		return nil, nil, err
	}
	y, err = numbers(name, fields, "y")
	return u, y, err
}

// numbers is stricter than encoding/json, which reads null as 0.
func numbers(name string, fields map[string]json.RawMessage, key string) ([]float64, error) {
	var entries []json.RawMessage
	if json.Unmarshal(fields[key], &entries) != nil || entries == nil {
		return nil, spec.BadInput("%s needs a list of numbers under the key %q", name, key)
	}
	values := make([]float64, len(entries))
	for i, entry := range entries {
		var err error
		values[i], err = strconv.ParseFloat(string(entry), 64)
		if err != nil {
			return nil, spec.BadInput("%s: %s[%d] is %.40s, not a finite number", name, key, i, entry)
		}
	}
	return values, nil
}

// readAll gives way to Ctrl-C while a terminal has not answered.
func readAll(ctx context.Context, in io.Reader) ([]byte, error) {
	var text []byte
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = io.ReadAll(in)
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

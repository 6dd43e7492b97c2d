package command

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/sglscv/sglscv/internal/outside/numjson"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/plain"
	"github.com/sglscv/sglscv/internal/text/textfile"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

const (
	// The answer is sought in the last bytesPerNumber for each number and spareBytes more.
	bytesPerNumber = 64
	spareBytes     = 1 << 20
	// maxObjects bounds the search in output that is full of braces.
	maxObjects = 100
	// endingBytes of standard error hold the end of a traceback.
	endingBytes = 1000
)

const answerForm = `{"value": ..., "gradient": [...]}`

// readAnswer fills gradient, which is empty if none is wanted.
func readAnswer(path string, gradient []float64) (float64, error) {
	text, _, err := tail(path, spareBytes+bytesPerNumber*int64(len(gradient)))
	if err != nil {
		return 0, err
	}
	if normal, err := textfile.Normalize("the output", text); err == nil {
		text = normal
	}
	fields, err := lastAnswer(text)
	if err != nil {
		return 0, err
	}
	var value numjson.Float
	if err := value.UnmarshalJSON(fields["value"]); err != nil {
		return 0, fmt.Errorf("the command's value: %w", err)
	}
	if len(gradient) > 0 && spec.Finite(float64(value)) {
		if err := readGradient(fields["gradient"], gradient); err != nil {
			return 0, err
		}
	}
	return float64(value), wire.Gradient.Check(len(gradient), spec.Evaluation{Value: float64(value), Gradient: gradient})
}

func readGradient(text json.RawMessage, gradient []float64) error {
	if text == nil {
		return fmt.Errorf(`%w: it printed no "gradient"; if it has none, add differences: true to its file`, spec.ErrSolverBug)
	}
	var numbers []numjson.Float
	if err := json.Unmarshal(text, &numbers); err != nil {
		return fmt.Errorf("the command's gradient, %.40q, is no list of numbers: %w", text, err)
	}
	if len(numbers) != len(gradient) {
		return fmt.Errorf("%w: it printed a gradient of %d entries, but size is %d", spec.ErrSolverBug, len(numbers), len(gradient))
	}
	for i, x := range numbers {
		gradient[i] = float64(x)
	}
	return nil
}

// lastAnswer returns the last object that starts a line and has a value. Solvers
// print banners and residuals around it. An earlier object never stands in for a
// broken one, since it may be an unconverged iterate.
func lastAnswer(text []byte) (map[string]json.RawMessage, error) {
	text = numjson.Repair(text)
	var starts []int
	offset := 0
	for line := range bytes.Lines(text) {
		if bytes.HasPrefix(bytes.TrimSpace(line), []byte("{")) {
			starts = append(starts, offset)
		}
		offset += len(line)
	}
	if json.Valid(text) {
		starts = []int{0}
	}
	for k := len(starts) - 1; k >= max(0, len(starts)-maxObjects); k-- {
		var fields map[string]json.RawMessage
		rest := text[starts[k]:]
		err := json.NewDecoder(bytes.NewReader(rest)).Decode(&fields)
		if fields["value"] != nil {
			return fields, nil
		}
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("the command's output is not JSON, at %.20q: %w", rest[max(0, syntax.Offset-1):], err)
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, errors.New("the command's output is not JSON: it breaks off")
		}
	}
	text = bytes.TrimSpace(text)
	if len(text) == 0 {
		return nil, errors.New("the command printed nothing; expected the JSON " + answerForm)
	}
	return nil, fmt.Errorf("the command's output is not the JSON %s; it ends with %q", answerForm, text[max(0, len(text)-80):])
}

// ending returns the last lines of a file, safe to print.
func ending(path string) string {
	text, cut, _ := tail(path, endingBytes)
	lines := strings.Split(strings.ToValidUTF8(strings.TrimSpace(string(text)), "?"), "\n")
	if cut && len(lines) > 1 {
		lines = lines[1:]
	}
	for i, line := range lines {
		lines[i] = plain.Line(strings.TrimRight(line, "\r"))
	}
	return strings.Join(lines, "\n")
}

// tail returns at most the last limit bytes of a file, and whether there are more.
func tail(path string, limit int64) (text []byte, cut bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, false, err
	}
	defer func() { _ = file.Close() }()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, false, err
	}
	text, err = io.ReadAll(io.NewSectionReader(file, max(0, size-limit), limit))
	return text, size > limit, err
}

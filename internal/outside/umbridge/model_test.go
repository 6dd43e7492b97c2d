package umbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

const twoLaws = `
parameters:
  - {name: a, distribution: uniform, min: 0, max: 10}
  - {name: b, distribution: normal, mean: 0, stddev: 1}
`

const massText = "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 2\n2 1 0.5\n2 2 3\n3 3 4\n"

// server has one model. With its inputs x and its outputs laid end to end,
// output k is (k+1)/2 Σ (i+1) x[i]².
type server struct {
	inputs, outputs []int
	// replies replaces the answer to a path by a status and a body.
	replies map[string]string
	bodies  []string
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	s.bodies = append(s.bodies, string(body))
	w.Header().Set("Content-Type", "text/plain")
	if reply, replaced := s.replies[r.URL.Path]; replaced {
		var status int
		_, _ = fmt.Sscan(reply, &status)
		w.WriteHeader(status)
		fmt.Fprint(w, reply[4:])
		return
	}
	var request struct {
		Input         [][]float64
		InWrt, OutWrt int
		Sens          []float64
	}
	_ = json.Unmarshal(body, &request)
	x, cost := slices.Concat(request.Input...), 0.0
	for i := range x {
		cost += float64(i+1) * x[i] * x[i] / 2
	}
	reply := map[string]any{
		"protocolVersion": 1.0, "models": []string{"forward"}, "support": map[string]bool{"Evaluate": true, "Gradient": true},
	}
	switch r.URL.Path {
	case "/InputSizes":
		reply = map[string]any{"inputSizes": s.inputs}
	case "/OutputSizes":
		reply = map[string]any{"outputSizes": s.outputs}
	case "/Evaluate":
		output := make([][]float64, len(s.outputs))
		for v, size := range s.outputs {
			for k := range size {
				output[v] = append(output[v], float64(total(s.outputs[:v])+k+1)*cost)
			}
		}
		reply = map[string]any{"output": output}
	case "/Gradient":
		weight, output := 0.0, []float64{}
		for k, sens := range request.Sens {
			weight += sens * float64(total(s.outputs[:request.OutWrt])+k+1)
		}
		for i, entry := range request.Input[request.InWrt] {
			output = append(output, weight*float64(total(s.inputs[:request.InWrt])+i+1)*entry)
		}
		reply = map[string]any{"output": output}
	}
	_ = json.NewEncoder(w).Encode(reply)
}

func usual() *server { return &server{inputs: []int{3, 2}, outputs: []int{1}} }

func load(t *testing.T, s *server, keys string) (*Model, *httptest.Server, error) {
	t.Helper()
	remote := httptest.NewServer(s)
	t.Cleanup(remote.Close)
	dir := t.TempDir()
	for name, text := range map[string]string{
		"model.yaml": keys + "\nurl: " + remote.URL + "/" + twoLaws,
		"mass.mtx":   massText,
		"half.mtx":   strings.Replace(massText, "symmetric", "general", 1),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	m, err := Load(t.Context(), filepath.Join(dir, "model.yaml"), "")
	return m, remote, err
}

func mustLoad(t *testing.T, s *server, keys string) (*Model, *httptest.Server) {
	t.Helper()
	m, remote, err := load(t, s, keys)
	if err != nil {
		t.Fatal(err)
	}
	return m, remote
}

func evaluate(ctx context.Context, m *Model) (float64, []float64, error) {
	gradient := make([]float64, 3)
	value, err := m.Evaluate(ctx, []float64{1, 2, 3}, []float64{4, 5}, gradient)
	return value, gradient, err
}

func TestTheControlAndTheCostMayLieAnywhere(t *testing.T) {
	for _, c := range []struct {
		inputs, outputs []int
		keys            string
		value           float64
		gradient        []float64
	}{
		{[]int{3, 2}, []int{1}, "", 112.5, []float64{1, 4, 9}},
		{[]int{2, 3}, []int{1}, "", 65, []float64{3, 8, 15}},
		{[]int{1, 3, 0, 1}, []int{1}, "", 95.5, []float64{2, 6, 12}},
		{[]int{5}, []int{1}, "control: first", 112.5, []float64{1, 4, 9}},
		{[]int{5}, []int{1}, "Control: Last", 65, []float64{3, 8, 15}},
		{[]int{2, 1, 2}, []int{1}, "control: 1", 95.5, []float64{2, 6, 12}},
		{[]int{3, 2}, []int{2, 3}, "output: 3", 450, []float64{4, 16, 36}},
	} {
		m, _ := mustLoad(t, &server{inputs: c.inputs, outputs: c.outputs}, c.keys)
		if value, gradient, err := evaluate(t.Context(), m); err != nil || value != c.value || !slices.Equal(gradient, c.gradient) {
			t.Errorf("%+v: got %v, %v, %v", c, value, gradient, err)
		}
	}
}

func TestTheFileCompletesTheDescription(t *testing.T) {
	m, _ := mustLoad(t, usual(), "mass: mass.mtx\nbounds: {max: 2}")
	d := m.Describe()
	if d.Name != "model" || !d.PartialDerivatives || !slices.Equal(d.Mass.Values, []float64{2, 0.5, 0.5, 3, 4}) || d.Lower != nil ||
		!slices.Equal(d.Upper, []float64{2, 2, 2}) || d.Parameters[0].Max != 10 {
		t.Errorf("got %+v", d)
	}
}

func TestWithDifferencesTheServerNeedsNoGradient(t *testing.T) {
	s := usual()
	s.replies = map[string]string{"/ModelInfo": `200 {"support":{"Evaluate":true}}`, "/Gradient": "500 there is none"}
	m, _ := mustLoad(t, s, "differences: true")
	answers, err := oracle.Local(m, 1).Evaluate(t.Context(), []float64{1, 2, 3}, [][]float64{{4, 5}})
	if err != nil || !m.Describe().ValuesOnly || answers[0].Value != 112.5 || len(answers[0].Gradient) != 0 {
		t.Errorf("got %v, %v", answers, err)
	}
}

func TestAReleasedFileKeepsItsFingerprint(t *testing.T) {
	m, _ := mustLoad(t, usual(), "mass: mass.mtx\nbounds: {max: 2}\nconfig: {level: 2}\nversion: 3")
	if got := m.Describe().Fingerprint; got != "7db3743b1b2e3638b1e4ff682181a03a0cb2e12207de49084f2e8f08a8ce04ad" {
		t.Errorf("got %s", got)
	}
}

func TestTheFingerprintCoversAllButTheURL(t *testing.T) {
	seen := map[string]string{}
	for _, keys := range []string{"", "config: {level: 1}", "config: {level: 2}", "version: 2", "mass: mass.mtx", "control: last"} {
		one, _ := mustLoad(t, usual(), keys)
		other, _ := mustLoad(t, usual(), keys)
		fingerprint := one.Describe().Fingerprint
		if earlier, repeated := seen[fingerprint]; repeated || fingerprint != other.Describe().Fingerprint {
			t.Errorf("%q: the same as %q, or not the same on two servers", keys, earlier)
		}
		seen[fingerprint] = keys
	}
}

func TestRealNumbersAreNeverSentAsIntegers(t *testing.T) {
	for keys, config := range map[string]string{"": "{}", "config: {n: 2, x: [2.0], m: {1: a}}": `{"m":{"1":"a"},"n":2,"x":[2.0]}`} {
		s := usual()
		m, remote := mustLoad(t, s, keys)
		if _, _, err := evaluate(t.Context(), m); err != nil {
			t.Fatal(err)
		}
		remote.Close()
		want := `{"name":"forward","config":` + config + `,"input":[[1.0,2.0,3.0],[4.0,5.0]],"outWrt":0,"inWrt":0,"sens":[1.0]}`
		if got := s.bodies[len(s.bodies)-1]; got != want {
			t.Errorf("sent %s, want %s", got, want)
		}
	}
}

func TestNumPyScalarsAreRead(t *testing.T) {
	s := usual()
	s.replies = map[string]string{"/Gradient": `200 {"output": [np.float64(1.5), 2, np.float32(-1e-05)] }`}
	m, _ := mustLoad(t, s, "")
	if _, gradient, err := evaluate(t.Context(), m); err != nil || !slices.Equal(gradient, []float64{1.5, 2, -1e-5}) {
		t.Errorf("got %v, %v", gradient, err)
	}
}

func TestABadReplyIsNeverANumber(t *testing.T) {
	for _, c := range []struct {
		path, reply, message string
		kind                 error
	}{
		{"/Gradient", `200 {"output": [1.0, nan, nan] }`, "entry 1 of the gradient is NaN", nil},
		{"/Gradient", `200 {"output": [-inf, 1.0, Infinity] }`, "entry 0 of the gradient is -Inf", nil},
		{"/Gradient", `200 {"output":[1.0,2.0,null]}`, "entry 2 of the gradient is NaN", nil},
		{"/Gradient", `200 {"output":[1.0,2.0,1e999]}`, "entry 2 of the gradient is +Inf", nil},
		{"/Evaluate", `200 {"output": [[nan]] }`, "the value is NaN", nil},
		{"/Evaluate", `200 {"output":[[null]]}`, "the value is NaN", nil},
		{"/Evaluate", `200 {"output":[]}`, "sizes [], expected [1]", nil},
		{"/Gradient", `200 {"output":[1,2]}`, "2 numbers, expected 3", nil},
		{"/Gradient", `200 {"output":[1,2,true]}`, "is not a number", nil},
		{"/Gradient", `200 <html>`, "cannot read the reply", nil},
		{"/Gradient", "200 " + strings.Repeat(" ", 2*spareBytes), "the reply is over", nil},
		{"/Gradient", "500 500 Internal Server Error\n\nServer got itself in trouble", "got itself in trouble", nil},
		{"/Gradient", `200 {"error":{"type":"InvalidOutput","message":"not a list"}}`, "not a list", nil},
		{"/Evaluate", `400 {"error":{"type":"InvalidInput","message":"too long"}}`, "too long", spec.ErrBadInput},
		{"/Evaluate", "503 busy", "status 503", oracle.ErrUnavailable},
	} {
		s := usual()
		s.replies = map[string]string{c.path: c.reply}
		m, _ := mustLoad(t, s, "")
		_, _, err := evaluate(t.Context(), m)
		if err == nil || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%.60s: got %v, want %q", c.reply, err, c.message)
		}
		for _, kind := range []error{spec.ErrBadInput, oracle.ErrUnavailable} {
			if errors.Is(err, kind) != errors.Is(c.kind, kind) {
				t.Errorf("%.60s: %v is of the wrong kind", c.reply, err)
			}
		}
	}
}

func TestAStoppedServerIsUnavailableAndACancelledCallIsNot(t *testing.T) {
	m, remote := mustLoad(t, usual(), "")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := evaluate(ctx, m); !errors.Is(err, context.Canceled) || errors.Is(err, oracle.ErrUnavailable) {
		t.Errorf("cancelled: got %v", err)
	}
	remote.Close()
	if _, _, err := evaluate(t.Context(), m); !errors.Is(err, oracle.ErrUnavailable) {
		t.Errorf("stopped: got %v", err)
	}
}

func TestAFileThatDoesNotFitItsModelIsRefused(t *testing.T) {
	for _, c := range []struct{ keys, path, reply, message string }{
		{"model: forwa", "", "", `model.yaml:1: model: the server has no model "forwa" (did you mean "forward"?)`},
		{"mode: forward", "", "", `did you mean "model"?`},
		{"model: [a]", "", "", "expected a single value"},
		{"config: 3", "", "", "expected keys and values"},
		{"config: {x: .inf}", "", "", "no infinity"},
		{"control: 3", "", "", "from 0 to 2"},
		{"output: 1", "", "", "from 0 to 0"},
		{"mass: none.mtx", "", "", "none.mtx"},
		{"mass: half.mtx", "", "", "not symmetric"},
		{"", "/Info", `{"protocolVersion":2.0,"models":["a"]}`, "version 2 of UM-Bridge"},
		{"", "/Info", `{"protocolVersion":1.0,"models":["a","b"]}`, `models, ["a" "b"]`},
		{"", "/ModelInfo", `{"support":{"Evaluate":true}}`, "does not support Gradient"},
		{"", "/ModelInfo", `{"support":{"Gradient":true}}`, "does not support Evaluate"},
		{"", "/InputSizes", `{"inputSizes":[2,2]}`, "not clear which"},
		{"", "/InputSizes", `{"inputSizes":[81,3]}`, "2 parameters leave 82 entries"},
		{"", "/InputSizes", `{"inputSizes":[2]}`, "no room for a control"},
		{"", "/OutputSizes", `{"outputSizes":[4]}`, "give the position of the cost"},
	} {
		s := usual()
		s.replies = map[string]string{c.path: "200 " + c.reply}
		if _, _, err := load(t, s, c.keys); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"output": [1.5, nan, -inf, null, np.float64(2.0)] }`))
	f.Fuzz(func(t *testing.T, body []byte) {
		var ours struct{ Output []number }
		var strict struct{ Output []*float64 }
		if decode(http.StatusOK, body, &ours) != nil || json.Unmarshal(body, &strict) != nil {
			return
		}
		for i, x := range strict.Output {
			if got := float64(ours.Output[i]); x != nil && *x != got || x == nil && got == 0 {
				t.Errorf("entry %d of %s is %v", i, body, got)
			}
		}
	})
}

func TestALevelAddsItsConfig(t *testing.T) {
	s := usual()
	m, _ := mustLoad(t, s, "config: {mesh: 64, solver: lu}\nlevels: [{config: {mesh: 8}, cost: 0.02}]")
	if _, _, err := evaluate(t.Context(), m.Level(1).(*Model)); err != nil {
		t.Fatal(err)
	}
	if last := s.bodies[len(s.bodies)-1]; !strings.Contains(last, `"config":{"mesh":8,"solver":"lu"}`) {
		t.Errorf("the level sent %s", last)
	}
	other, _ := mustLoad(t, s, "config: {mesh: 64, solver: lu}\nlevels: [{config: {mesh: 9}, cost: 0.02}]")
	if m.Describe().Fingerprint == other.Describe().Fingerprint {
		t.Error("replicas with different levels could serve one run")
	}
}

package main

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

const asCommand = "ORACLE_TEST_RUNS_MAIN"

// TestMain lets the tests start this binary as the real command.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

func newCommand(t *testing.T, environment []string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = slices.Concat(os.Environ(), environment, []string{asCommand + "=1", "GORACE=atexit_sleep_ms=0"})
	return cmd
}

func execute(t *testing.T, environment []string, input string, args ...string) (status int, stdout, stderr string) {
	var out, logs bytes.Buffer
	cmd := newCommand(t, environment, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &out, &logs
	_ = cmd.Run() // the status tells
	return cmd.ProcessState.ExitCode(), out.String(), logs.String()
}

type point struct {
	U, Y, Gradient []float64
	Value          float64
}

func reference(t *testing.T) (text string, want point) {
	data, err := os.ReadFile("../../testdata/reference/contaminant.gradient.json")
	if err == nil {
		err = json.Unmarshal(data, &want)
	}
	if err != nil {
		t.Fatal(err)
	}
	return string(data), want
}

func evalReference(t *testing.T, prefix string) (got point) {
	text, _ := reference(t)
	status, stdout, stderr := execute(t, nil, prefix+text, "eval", "--problem", "contaminant")
	if err := json.Unmarshal([]byte(stdout), &got); status != 0 || err != nil {
		t.Fatalf("status %d, %v: %s", status, err, stderr)
	}
	return got
}

func TestEvalMatchesTheReference(t *testing.T) {
	_, want := reference(t)
	got := evalReference(t, "\ufeff")
	scale := max(slices.Max(want.Gradient), -slices.Min(want.Gradient))
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*scale }
	if math.Abs(got.Value/want.Value-1) > 1e-9 || !slices.EqualFunc(got.Gradient, want.Gradient, near) {
		t.Errorf("got %v and %v", got.Value, got.Gradient)
	}
}

func TestBadInputGetsItsCauseAndStatus(t *testing.T) {
	negative := filepath.Join(t.TempDir(), "negative.yaml")
	if err := os.WriteFile(negative, []byte(`
mesh: {cells: 2}
parameters: [{name: a, distribution: normal, mean: 1, stddev: 0.01}]
equation: {diffusion: a}
objective: {beta: 1}
`), 0o600); err != nil {
		t.Fatal(err)
	}
	const u = `"u": [0, 0, 0, 0, 0, 0, 0, 0, 0]`
	evalSmall, serve := "eval --problem diffusion --set cells=2", "serve --problem diffusion --listen 127.0.0.1:0"
	for _, test := range []struct {
		args, input, want string
		status            int
	}{
		{evalSmall, ``, "must be a JSON object", 2},
		{evalSmall, `[1]`, "must be a JSON object", 2},
		{evalSmall, `{"u": [NaN]}`, `not JSON, at "NaN]}" in line 1`, 2},
		{evalSmall, `{"u": [0, null], "y": [0]}`, "u[1] is null", 2},
		{evalSmall, `{"u": [1e999], "y": [0]}`, "u[0] is 1e999", 2},
		{evalSmall, `{` + u + `}`, `under the key "y"`, 2},
		{evalSmall, `{"u": [0], "y": [0.5]}`, "u has 1 entries, expected 9", 2},
		{evalSmall, `{` + u + `, "y": []}`, "y has 0 entries, expected 1", 2},
		{evalSmall, `{` + u + `, "y": [99]}`, "outside its support", 2},
		{"eval --problem " + negative, `{` + u + `, "y": [-1]}`, "positive", 2},
		{evalSmall + " --problem contaminant", ``, "takes one problem", 2},
		{"eval --problem contamnant", ``, "did you mean", 2},
		{"eval", ``, "no problem is given", 2},
		{"sevre", ``, "serve", 2},
		{serve + " --wokers 2", ``, "--workers", 2},
		{serve + " --workers -1", ``, "workers is -1", 2},
		{serve + " --problem diffusion", ``, `two problems are named "diffusion"`, 2},
		{serve + " --listen 50051", ``, "expected HOST:PORT", 2},
		{serve + " --metrics-listen 127.0.0.1:99999", ``, "--metrics-listen", 2},
		{serve + " --max-request-mib 0", ``, "expected 1 to 2047", 2},
		{serve + " --tls-cert missing.pem", ``, "both a certificate and its key", 2},
		{serve + " --listen " + wiretest.Listen(t, "127.0.0.1:0").Addr().String(), ``, "in use", 1},
	} {
		status, stdout, stderr := execute(t, nil, test.input, strings.Fields(test.args)...)
		if status != test.status || stdout != "" || !strings.Contains(stderr, test.want) {
			t.Errorf("%s < %s: status %d, want %d and %q in\n%s%s", test.args, test.input, status, test.status, test.want, stdout, stderr)
		}
	}
}

func lastField(line string) string { return strings.TrimSpace(line[strings.LastIndex(line, "=")+1:]) }

func TestServeFromStartToSIGTERM(t *testing.T) {
	authority := wiretest.NewAuthority(t)
	own, client := authority.Server(t, "oracle"), authority.Client(t)
	environment := []string{
		"SGLSCV_PROBLEM=contaminant,diffusion", "SGLSCV_TOKEN=secret",
		"SGLSCV_TLS_CERT=" + own.CertFile, "SGLSCV_TLS_KEY=" + own.KeyFile, "SGLSCV_TLS_CLIENT_CA=" + authority.CertFile,
	}
	var logs wiretest.Logs
	server := newCommand(t, environment, "serve", "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0", "--workers", "3")
	server.Stderr = &logs
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	address := lastField(logs.Await(t, "msg=listening"))

	if status, _, stderr := execute(t, environment, "", "health", "--listen", address, "--timeout", "30s"); status != 0 {
		t.Errorf("the health check gave %d: %s", status, stderr)
	}
	if status, _, _ := execute(t, nil, "", "health", "--listen", address); status != 1 {
		t.Errorf("the health check without TLS gave %d", status)
	}

	p, err := pool.Dial(t.Context(), pool.Config{Addresses: []string{address}, Logger: new(wiretest.Logs).Logger(), Security: secure.Client{
		CAFile: authority.CertFile, CertFile: client.CertFile, KeyFile: client.KeyFile, ServerName: "oracle", Token: "secret",
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	_, at := reference(t)
	o, want := p.Oracle("contaminant"), evalReference(t, "")
	got, err := o.Evaluate(t.Context(), at.U, [][]float64{at.Y})
	if err != nil || got[0].Value != want.Value || !slices.Equal(got[0].Gradient, want.Gradient) || o.Capacity() != 3 {
		t.Errorf("the server's bits differ from eval's, or its capacity is %d, or %v", o.Capacity(), err)
	}

	reply, err := http.Get(lastField(logs.Await(t, "serving metrics")))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reply.Body.Close() }()
	page, _ := io.ReadAll(reply.Body)
	for _, series := range []string{`solves_total{outcome="ok",problem="contaminant"} 1`, `solves_total{outcome="panic",problem="diffusion"} 0`} {
		if !bytes.Contains(page, []byte(series)) {
			t.Errorf("the metrics lack %s", series)
		}
	}

	if err := server.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := server.Wait(); err != nil || !strings.Contains(logs.String(), "draining") || strings.Contains(logs.String(), "secret") {
		t.Errorf("it ended with %v and logged\n%s", err, &logs)
	}
}

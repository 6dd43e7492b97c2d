package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

func TestReloadServesEachEditAndReportsATypo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "wing.yaml")
	write := func(cells int, key string) {
		text := fmt.Sprintf("mesh: {cells: %d}\nparameters: [{name: a, distribution: uniform, min: 1, max: 2}]\n"+
			"equation: {%s: a}\nobjective: {beta: 1}\n", cells, key)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(2, "diffusion")
	cmd, logs := newCommand(t, nil, "serve", "--reload", "--listen", "127.0.0.1:0", "--problem", path), new(wiretest.Logs)
	cmd.Stderr = logs
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	_, address, _ := strings.Cut(logs.Await(t, "msg=listening"), "address=")
	p, err := pool.Dial(t.Context(), pool.Config{Addresses: []string{address}, Logger: new(wiretest.Logs).Logger()})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	old := p.Oracle("")
	d, err := old.Describe(t.Context())
	if err != nil || d.Size != 9 {
		t.Fatalf("got the size %d, %v", d.Size, err)
	}

	write(3, "difusion")
	logs.Await(t, "cannot load")
	go func() { _, _ = old.Evaluate(t.Context(), make([]float64, 9), [][]float64{{1.5}}) }()
	wiretest.Eventually(t, "the run is told of the typo", func() bool { return strings.Contains(old.Waiting(), "difusion") })

	write(3, "diffusion")
	if d, err := p.Oracle("").Describe(t.Context()); err != nil || d.Size != 16 {
		t.Errorf("after the edit, got the size %d, %v", d.Size, err)
	}
	wiretest.Eventually(t, "the run is told of the change", func() bool { return strings.Contains(old.Waiting(), "fingerprint") })
}

func TestVersion(t *testing.T) {
	if status, stdout, _ := execute(t, nil, "", "--version"); status != 0 || stdout != "oracle version devel\n" {
		t.Errorf("status %d: %q", status, stdout)
	}
}

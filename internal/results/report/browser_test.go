//go:build examples

package report

import (
	"context"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// browse opens a report in Chromium, with no host name resolving, and returns
// its DOM, its log and the path of a screenshot.
func browse(t *testing.T, data Data) (dom, log, screenshot string) {
	t.Helper()
	dir := t.TempDir()
	path, screenshot := filepath.Join(dir, "report.html"), filepath.Join(dir, "report.png")
	if err := os.WriteFile(path, []byte(write(t, data)), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	chromium := exec.CommandContext(ctx, "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr",
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir="+filepath.Join(dir, "profile"),
		"--window-size=1200,2800", "--dump-dom", "--screenshot="+screenshot, "file://"+path)
	var messages strings.Builder
	chromium.Stderr = &messages
	output, err := chromium.Output()
	if err != nil {
		t.Fatalf("chromium: %v\n%s", err, messages.String())
	}
	return string(output), messages.String(), screenshot
}

// colourful counts the pixels that are far from grey, which nearly all belong to the control.
func colourful(t *testing.T, path string) (pixels int) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	shot, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	for y := range shot.Bounds().Dy() {
		for x := range shot.Bounds().Dx() {
			if r, g, b, _ := shot.At(x, y).RGBA(); max(r, g, b)-min(r, g, b) > 0x3000 {
				pixels++
			}
		}
	}
	return pixels
}

func TestChromiumDrawsTheReport(t *testing.T) {
	for name, data := range map[string]Data{"81 nodes": withMarkup(converged(t, 8, 5)), "263,169 nodes": {Result: large(t)}} {
		dom, log, screenshot := browse(t, data)
		wantSections(t, dom, "control costs parameters convergence variance settings")
		// A malformed path or a blocked fetch is logged to the console.
		if strings.Contains(log, ":CONSOLE") || strings.Contains(dom, "<script") {
			t.Errorf("%s: the page has a script, or Chromium complains:\n%s", name, log)
		}
		// A square control is drawn 400 pixels wide, and the rest of the page has a tenth of its colour.
		if pixels := colourful(t, screenshot); pixels < 400*400 {
			t.Errorf("%s: only %d pixels are in colour", name, pixels)
		}
	}
}

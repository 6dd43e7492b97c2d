//go:build examples

package prometheus

import (
	"os/exec"
	"testing"
)

func TestPromtoolAcceptsTheConfigurationAndTheAlerts(t *testing.T) {
	for _, arguments := range [][]string{{"check", "config", "prometheus.yml"}, {"test", "rules", "alerts_test.yml"}} {
		if output, err := exec.Command("promtool", arguments...).CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", arguments, err, output)
		}
	}
}

package cli

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/spec"
)

func TestRun(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	for _, test := range []struct {
		args, environment, want string
		status                  int
	}{
		{"work --max-evals 3", "", "3 []", 0},
		{"work", "SGLSCV_MAX_EVALS=4", "4 []", 0},
		{"work --max-evals 3", "SGLSCV_MAX_EVALS=4", "3 []", 0},
		{"work --max-evals 3", "SGLSCV_SET=a=max(1, 2), b=3,", `["a=max(1, 2)" "b=3"]`, 0},
		{"work --max-evals 3", "SGLSCV_SET=a=(1,b=2", `["a=(1,b=2"]`, 0},
		{"work --max-evals 3", "SGLSCV_LOG_FORMAT=json", `"msg":"working"`, 0},
		{"work --help", "", "SGLSCV_LOG_LEVEL", 0},
		{"work --max-evals 1", "", "tool: it broke", 1},
		{"work --max-evals 2", "", "tool: wrapped: no such thing", 2},
		{"work", "", `"max-evals" not set`, 2},
		{"work", "SGLSCV_MAX_EVALS=many", "SGLSCV_MAX_EVALS: invalid argument", 2},
		{"work --max-eval 3", "", "did you mean", 2},
		{"work -max-evals 3", "", "did you mean", 2},
		{"work --max-evals 3 more", "", `unexpected argument "more"`, 2},
		{"work --max-evals 3 --log-level loud", "", "use debug, info", 2},
		{"work --max-evals 3 --log-format xml", "", "use text or json", 2},
		{"worc", "", "Did you mean", 2},
	} {
		t.Run(test.args, func(t *testing.T) {
			if name, value, found := strings.Cut(test.environment, "="); found {
				t.Setenv(name, value)
			}
			var out bytes.Buffer
			root := &cobra.Command{Use: "tool"}
			root.AddCommand(workCommand(t))
			root.SetOut(&out)
			root.SetErr(&out)
			root.SetArgs(strings.Fields(test.args))
			if status := Run(t.Context(), root); status != test.status || !strings.Contains(out.String(), test.want) {
				t.Errorf("got %d, want %d and %q in\n%s", status, test.status, test.want, &out)
			}
		})
	}
}

func workCommand(t *testing.T) *cobra.Command {
	cmd := &cobra.Command{Use: "work"}
	count, set := cmd.Flags().Int("max-evals", 0, ""), cmd.Flags().StringArray("set", nil, "")
	if err := cmd.MarkFlagRequired("max-evals"); err != nil {
		t.Fatal(err)
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		slog.Info("working")
		fmt.Fprintf(cmd.OutOrStdout(), "%d %q\n", *count, *set)
		return map[int]error{1: errors.New("it broke"), 2: fmt.Errorf("wrapped: %w", spec.BadInput("no such thing"))}[*count]
	}
	return cmd
}

package main

import (
	"context"
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
	"github.com/sglscv/sglscv/oracle"
)

func evalCommand() *cobra.Command {
	var all sources
	cmd := &cobra.Command{
		Use:   "eval --problem PROBLEM",
		Short: "Compute one cost and gradient, from JSON to JSON",
		Long: `Read {"u": [...], "y": [...]} from standard input, ignoring other keys,` + "\n" +
			`and write {"value": ..., "gradient": [...]} to standard output.`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return eval(cmd.Context(), all, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	all = bindSources(cmd.Flags())
	return cmd
}

func eval(ctx context.Context, all sources, in io.Reader, out io.Writer) error {
	models, err := all.load(ctx)
	if err != nil {
		return err
	}
	if len(models) > 1 {
		return spec.BadInput("eval takes one problem, but got %d", len(models))
	}
	if _, err := fitWorkers(1, models); err != nil {
		return err
	}
	u, y, err := wire.ReadPoint(ctx, "standard input", in)
	if err != nil {
		return err
	}
	evaluations, err := oracle.Local(models[0], 1).Evaluate(ctx, u, [][]float64{y})
	if err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(struct {
		Value    float64   `json:"value"`
		Gradient []float64 `json:"gradient"`
	}(evaluations[0]))
}

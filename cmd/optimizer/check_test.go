package main

import (
	"context"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

// miswired multiplies a model's gradient by a factor.
type miswired struct {
	oracle.Model
	factor float64
}

func (m miswired) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	value, err := m.Model.Evaluate(ctx, u, y, gradient)
	floats.Scale(m.factor, gradient)
	return value, err
}

func TestCheckTellsByItsExitStatus(t *testing.T) {
	model := must(pde.Load("contaminant", nil))
	serve := func(factor float64) string {
		return " --oracle " + wiretest.Serve(t, oracle.Options{}, miswired{model, factor}).Address
	}
	good, inexact := serve(1), serve(1.001)
	for _, c := range []struct {
		flags  string
		status int
		output string
	}{
		{smallProblem + "--strict", 0, "Failures: 0. Warnings: 0."},
		{good + " --strict", 0, "refuses wrong sizes"},
		{serve(-1), 1, "wrong sign"},
		{inexact, 0, "inexact by a relative 1e-03"},
		{inexact + " --strict", 1, "Warnings: 1."},
		{good + " --problem plate", 2, ""},
		{good + " --set cells=4", 2, ""},
		{good + " --initial none.csv", 2, ""},
		{"", 2, ""},
	} {
		if output := launch(t, "", "optimizer check"+c.flags).want(c.status); !strings.Contains(output, c.output) {
			t.Errorf("%s: no %q in\n%s", c.flags, c.output, output)
		}
	}
}

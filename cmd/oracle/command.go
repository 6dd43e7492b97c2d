package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/outside/command"
	"github.com/sglscv/sglscv/oracle"
)

type commandFiles struct{ paths []string }

func (c *commandFiles) bindFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&c.paths, "command", nil, "`FILE` that names a program to run for each solve and gives its parameters' laws; repeatable")
}

func (c *commandFiles) files() []string { return c.paths }

func (c *commandFiles) load(context.Context) ([]oracle.Model, error) {
	var models []oracle.Model
	for _, path := range c.paths {
		model, err := command.Load(path)
		if err != nil {
			return nil, err
		}
		models = append(models, model)
	}
	return models, nil
}

package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/outside/umbridge"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

type umbridgeFiles struct {
	paths []string
	url   string
}

func (u *umbridgeFiles) bindFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&u.paths, "umbridge", nil, "`FILE` that names a UM-Bridge model and gives its parameters' laws; repeatable")
	flags.StringVar(&u.url, "umbridge-url", "", "`URL` of the UM-Bridge server, in place of the file's")
}

func (u *umbridgeFiles) files() []string { return u.paths }

func (u *umbridgeFiles) load(ctx context.Context) ([]oracle.Model, error) {
	if len(u.paths) == 0 && u.url != "" {
		return nil, spec.BadInput("--umbridge-url needs --umbridge FILE, which gives the parameters' laws")
	}
	var models []oracle.Model
	for _, path := range u.paths {
		model, err := umbridge.Load(ctx, path, u.url)
		if err != nil {
			return nil, err
		}
		models = append(models, model)
	}
	return models, nil
}

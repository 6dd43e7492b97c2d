package engine

import (
	"github.com/sglscv/sglscv/internal/engine/auto"
	"github.com/sglscv/sglscv/internal/engine/lscv"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/rivals"
)

// DefaultMethod needs no tuning.
const DefaultMethod = "auto"

// Constructor builds a method, filling in the defaults of setup.Options.
type Constructor func(setup method.Setup) (method.Method, error)

// builder is a Constructor of what the driver runs.
type builder func(setup method.Setup) (method.Iterator, error)

func byRounds(constructor Constructor) builder {
	return func(setup method.Setup) (method.Iterator, error) {
		m, err := constructor(setup)
		return method.Rounds{Method: m}, err
	}
}

// methods are the choices of Settings.Method. The names are a stored format.
var methods = map[string]builder{
	"auto":          auto.New,
	"lscv-fixed":    byRounds(lscv.NewFixed),
	"lscv-variable": byRounds(lscv.NewVariable),
	"sgd":           byRounds(rivals.NewSGD),
	"adam":          byRounds(rivals.NewAdam),
	"saga":          byRounds(rivals.NewSAGA),
	"gd":            byRounds(rivals.NewGD),
	"lbfgs":         byRounds(rivals.NewLBFGS),
}

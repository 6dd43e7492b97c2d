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

// methods are the choices of Settings.Method. The names are a stored format.
var methods = map[string]Constructor{
	"auto":          auto.New,
	"lscv-fixed":    lscv.NewFixed,
	"lscv-variable": lscv.NewVariable,
	"sgd":           rivals.NewSGD,
	"adam":          rivals.NewAdam,
	"saga":          rivals.NewSAGA,
	"gd":            rivals.NewGD,
	"lbfgs":         rivals.NewLBFGS,
}

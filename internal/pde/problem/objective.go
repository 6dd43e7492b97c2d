package problem

import (
	"go.yaml.in/yaml/v3"

	"github.com/sglscv/sglscv/internal/text/document"
	"github.com/sglscv/sglscv/internal/text/scope"
)

// Sensor compares the state at a point with a target. Its formulas use no coordinate.
type Sensor struct {
	Point          Point
	Target, Weight Formula
}

func (f *File) readObjective(s *scope.Scope, n document.Node, p *Problem) {
	objective := n.Fields("target", "weight", "beta", "sensors", "integrand", "price")
	p.Target = f.nodal(s.Formula, objective.Get("target"))
	p.Weight = coefficient(s, objective.Get("weight"), 1)
	p.Integrand, p.Price, p.Beta = constant(0, n.Place), scope.Fixed(0, n.Place), scope.Fixed(0, n.Place)
	if integrand := objective.Get("integrand"); integrand.Present() {
		p.Integrand = s.StateFormula(integrand)
	}
	if price := objective.Get("price"); price.Present() {
		p.Price = s.Number(price)
	}
	if sensors := objective.Get("sensors"); sensors.Is(yaml.MappingNode) {
		p.SensorFile = f.dataFile(sensors.Fields("file").Require("file"))
	} else {
		p.Sensors = readSensors(s, sensors)
	}
	if beta := objective.Get("beta"); beta.Present() || p.Control.Kind != ByActuators {
		p.Beta = s.Number(objective.Require("beta"))
		if p.Beta.Value < 0 {
			beta.Fail("it must not be negative, but is %v", p.Beta.Value)
		}
	}

	if p.Beta.Value == 0 && p.Control.Kind != ByActuators && !p.Bounds.closed() {
		p.note(p.Beta.Place, "with beta 0 there may be no single best control")
	}
	others := objective.Get("sensors").Present() || objective.Get("integrand").Present()
	if others && !objective.Get("target").Present() && !objective.Get("weight").Present() {
		p.note(n.Place, "the cost also has 1/2 ∫ z², since weight is 1 and target 0 unless given; write weight: 0 to leave that out")
	}
}

func readSensors(s *scope.Scope, n document.Node) []Sensor {
	var sensors []Sensor
	for _, item := range n.Items(document.MaxEntries) {
		f := item.Fields("point", "target", "weight")
		read := func(n document.Node) Formula {
			formula := s.FormulaOr(n, 1)
			if formula.Expr.UsesCoordinates() {
				n.Fail("this may use constants and parameters, but nothing that varies in space")
			}
			return formula
		}
		sensors = append(sensors, Sensor{readPoint(s, f.Require("point")), read(f.Require("target")), read(f.Get("weight"))})
	}
	return sensors
}

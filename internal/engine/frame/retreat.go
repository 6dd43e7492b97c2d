package frame

import "errors"

const (
	// This much of each cut is for good. Later measurements may take back the rest.
	retreatFactor = 0.75
	manyRetreats  = 5
	maxRetreats   = 20
)

// retreat goes back to the best control so far. The user's step then ends the
// run, while an automatic one shrinks.
func (m *Method) retreat(step float64) error {
	m.control, m.tail = m.monitor.retreat(), tailMean{}
	switch {
	case m.formula != nil:
		return m.formula.Diverged(step, m.counts.Iterations)
	case m.counts.StepsUndone == maxRetreats:
		return errors.New("the iteration diverged however small the step became: the cost may not be convex, or its gradient may be wrong")
	}
	m.counts.StepsUndone++
	m.design.Surrogate.Forget(m.control)
	// More samples also correct a first cost that was too low to stay under.
	m.curvature.distrust()
	m.curvature.begin(m.control, m.counts.Iterations*m.batch)
	if m.design.Scaler != nil {
		m.design.Scaler.Forget()
	}
	return nil
}

package fit

// FreeSteps lets the fit find what each step changed in the mean gradient. It is for a memory that
// an earlier release stored, since the Hessian model that carried its stages is gone.
func (m *Memory) FreeSteps() {
	for age := 1; age < len(m.stages); age++ {
		m.terms[age].Variance = 0
	}
	m.newest().Lag = lag{}
}

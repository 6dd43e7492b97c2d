package families

func warm(r random) *Problem {
	p, best := r.solved(tails, units, valley, thickness, truss, radiator, stock, sensors, resonator, skewed, smoothRisk)
	p.start, p.warm = best, true
	return p
}

// displaceStart moves three starts in four by 0.1 to 100 tolerances, as far as the bounds allow.
func displaceStart(p *Problem, r random) {
	if r.chance(0.25) {
		return
	}
	step, away := r.direction(p.size), make([]float64, p.size)
	for i := range away {
		away[i] = p.start[i] + step[i]
	}
	p.start = p.moved(p.start, step, r.logUniform(0.1, 100)/p.miss(away, p.start))
}

package multilevel

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
)

const (
	// The observed order is kept from lowestOrder, that of a slit, to highestOrder,
	// that of linear elements.
	lowestOrder, highestOrder = 0.5, 2.0
	// Differences that fall at an order from firstTrusted to lastTrusted count as asymptotic.
	firstTrusted, lastTrusted = 1.0, 2.6
)

// meshError extrapolates the two finest differences (Richardson, 1911). With an
// error C hᵖ, levels of the relative widths 1, a and b have minimizers that
// differ by C (aᵖ − 1) and C (bᵖ − aᵖ), which gives p and C. It is nil unless the
// next level is a coarser mesh.
func (m *multilevel) meshError() *method.MeshError {
	a := m.levels[1].width
	if a <= 1 {
		return nil
	}
	space, u := m.levels[0].space, m.controls[0]
	change := func(k int) float64 {
		without := span.AddTo(m.levels.prolong(m.terms[k].mean, k, 0), 1, m.target())
		return space.Distance(m.project(0, without, u), u)
	}
	finest, order, asymptotic := change(0), highestOrder, false
	if m.Base > 1 && m.levels[2].width > a {
		b, ratio := m.levels[2].width, change(1)/finest
		// The ratio grows with p, and a finer search would be below the noise.
		for order = lowestOrder; order <= lastTrusted && (math.Pow(b, order)-math.Pow(a, order))/(math.Pow(a, order)-1) < ratio; {
			order += 0.05
		}
		// A bound's kink has an error of its own, which the differences do not show.
		asymptotic = order >= firstTrusted && order <= lastTrusted && m.terms[0].Certified.Noise < finest/2 && !m.touchesBound()
	}
	return &method.MeshError{Error: finest / m.size() / (math.Pow(a, min(order, highestOrder)) - 1), Asymptotic: asymptotic}
}

func (m *multilevel) touchesBound() bool {
	lower, upper := m.levels[0].space.Bounds()
	for i := range lower {
		if x := m.controls[0][i]; x == lower[i] || x == upper[i] {
			return m.levels[1].prolongations != nil
		}
	}
	return false
}

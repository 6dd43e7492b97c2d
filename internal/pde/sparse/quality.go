package sparse

import (
	"math"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

const (
	// tolerance bounds the backward error of every solution.
	tolerance = 0x1p-46
	// A solution that needed refining is refined to roundoff, if it will go.
	roundoff = 0x1p-51
	// singularGrowth leaves a solution three correct digits at best. It is well
	// below 1/tolerance, from where on any size of solution would pass.
	singularGrowth = 1e13
	// plainGrowth is far enough below that for a rough test.
	plainGrowth = singularGrowth / 1000
	// Below smallestNormal, numbers have no relative accuracy to ask for.
	smallestNormal = 0x1p-1022
)

// quality describes a solution x of a system whose rows are scaled to size 1.
type quality struct {
	// backwardError is the least change to the system that makes x exact. It is
	// NaN if x is not finite.
	backwardError float64
	// growth is the size of x over that of b, a lower bound of the condition number.
	growth float64
}

func (q quality) verdict() error {
	switch {
	case q.backwardError+1/q.growth < 1/singularGrowth: // A change this small makes x a null vector.
		return ErrSingular
	case !(q.backwardError <= tolerance):
		return ErrInaccurate
	}
	return nil
}

// judge sets r to the residual of x.
func (m *matrix) judge(r, rowSizes, x, b []float64, transposed bool) quality {
	m.residual(r, x, b, transposed)
	return judgeResidual(r, rowSizes, x, b)
}

func judgeResidual(r, rowSizes, x, b []float64) quality {
	size, worst, load := kernel.Largest(x)+smallestNormal, 0.0, smallestNormal
	for i, v := range r {
		worst = max(worst, math.Abs(v)/(rowSizes[i]*size+math.Abs(b[i])+smallestNormal))
		load = max(load, math.Abs(b[i])/rowSizes[i])
	}
	return quality{backwardError: worst, growth: size / load}
}

// plainlySolves is a quicker and stricter judge, which needs no row sizes.
func (m *matrix) plainlySolves(r, x, b []float64, transposed bool) bool {
	m.residual(r, x, b, transposed)
	size := kernel.Largest(x)
	for i, e := range m.diagonal {
		if !(math.Abs(r[i]) <= tolerance*size*math.Abs(m.values[e])) {
			return false
		}
	}
	for _, v := range b {
		if math.Abs(v) >= size*m.scale/plainGrowth {
			return true
		}
	}
	return false
}

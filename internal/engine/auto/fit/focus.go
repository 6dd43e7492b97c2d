package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// Focus is a measure that draws where the fit's residual r was large, as the best one,
// |r| ρ, would. It is a kernel estimate of that in the coordinates' normal scores. Each
// anchor a, a past draw, has the kernels
//
//	N(m + c (a − m), (1 − c²) I)
//
// about the anchors' mean m, which keep the law's own spread in the coordinates that
// do not matter (Liu and West, 2001). With c = 0 that is the shift of the cross-entropy
// method, and with c near 1 it finds several separate regions. Its fields are a stored format.
type Focus struct {
	Anchors [][]float64
	// Mass is Σ w |r| over the draws that the anchors stand for.
	Mass float64
	// Gain is the factor by which the best measure would lower the residual's variance.
	Gain float64
	// Share is the part of the draws that are not the law's own which follow the focus.
	Share float64
}

// correlations are the kernels' c. A fixed mixture loses little against choosing one.
var correlations = [...]float64{0, 0.7, 0.9}

// Learn takes in a stage, with the length of each draw's weighted residual. The earlier anchors
// keep at most the share keep. The focus draws once its Gain exceeds the least one given.
func (f *Focus) Learn(domain *Domain, draws []Draw, residuals []float64, keep, least float64) {
	mass, squares := floats.Sum(residuals), 0.0
	if !(mass > 0) || math.IsInf(mass, 0) {
		return
	}
	for i, d := range draws {
		if residuals[i] > 0 {
			squares += square(residuals[i]/mass) / (1 - d.Focused)
		}
	}
	earlier := min(f.Mass, mass*keep/(1-keep))
	f.Mass = earlier + mass
	f.Gain = (earlier*f.Gain + mass*squares*float64(len(draws))) / f.Mass
	f.Share = tuning.FocusShare * max(1-least/f.Gain, 0)
	// The law's own draws see to the residuals of the usual size.
	excess := make([]float64, len(draws))
	for i, d := range draws {
		excess[i] = max(residuals[i]-d.Weight*mass/float64(len(draws)), 1e-9*residuals[i])
	}
	floats.Scale(mass/floats.Sum(excess), excess)
	weights := append(slices.Repeat([]float64{earlier / float64(len(f.Anchors))}, len(f.Anchors)), excess...)
	var anchors [][]float64
	for _, i := range Resample(weights, tuning.Anchors) {
		if i < len(f.Anchors) {
			anchors = append(anchors, f.Anchors[i])
		} else {
			anchors = append(anchors, domain.scores(draws[i-len(f.Anchors)].Point))
		}
	}
	f.Anchors = anchors
}

// Resample picks count indices in proportion to weights, systematically.
func Resample(weights []float64, count int) (picks []int) {
	spacing, sum := floats.Sum(weights)/float64(count), 0.0
	for i, w := range weights {
		for sum += w; len(picks) < count && (float64(len(picks))+0.5)*spacing < sum; {
			picks = append(picks, i)
		}
	}
	return picks
}

// farthest is the least probability that a normal score stands for: 7.9 standard deviations.
const farthest = 1e-15

// scores are standard normal under the domain's law.
func (d *Domain) scores(point []float64) []float64 {
	scores := make([]float64, len(point))
	for j, x := range d.axes {
		low, high, least := x.law.CDF(x.edges[0]), x.law.CDF(x.edges[x.elements()]), farthest
		if d.measured[j] {
			low, high, least = 0, 1, 0.5/float64(len(d.joint.Scenarios().Rows))
		}
		scores[j] = distuv.UnitNormal.Quantile(min(max((x.law.CDF(point[j])-low)/(high-low), least), 1-least))
	}
	return scores
}

// kernels are a focus's, in some of the coordinates.
type kernels struct {
	coordinates []int
	centres     [][]float64
	deviations  []float64
}

// kernels takes the coordinates from scenarios, or the others.
func (f Focus) kernels(domain *Domain, measured bool) (k kernels) {
	var mean []float64
	for j := range domain.Len() {
		if domain.measured[j] == measured {
			sum := 0.0
			for _, a := range f.Anchors {
				sum += a[j]
			}
			k.coordinates, mean = append(k.coordinates, j), append(mean, sum/float64(len(f.Anchors)))
		}
	}
	for _, c := range correlations {
		for _, a := range f.Anchors {
			centre := make([]float64, len(mean))
			for i, j := range k.coordinates {
				centre[i] = mean[i] + c*(a[j]-mean[i])
			}
			k.centres, k.deviations = append(k.centres, centre), append(k.deviations, math.Sqrt(1-c*c))
		}
	}
	return k
}

// move turns the uniform levels of a point into those of a draw from the kernel that pick chooses.
func (k kernels) move(levels []float64, pick float64) {
	chosen := min(int(pick*float64(len(k.centres))), len(k.centres)-1)
	for i, j := range k.coordinates {
		score := k.centres[chosen][i] + k.deviations[chosen]*distuv.UnitNormal.Quantile(levels[j])
		levels[j] = min(max(distuv.UnitNormal.CDF(score), farthest), 1-farthest)
	}
}

// ratio is the kernels' density over the law's, at some scores.
func (k kernels) ratio(scores []float64) (sum float64) {
	z := make([]float64, len(k.coordinates))
	for i, j := range k.coordinates {
		z[i] = scores[j]
	}
	own := kernel.Dot(z, z)
	for n, centre := range k.centres {
		distance, deviation := own-2*kernel.Dot(z, centre)+kernel.Dot(centre, centre), k.deviations[n]
		// The cap keeps a sum finite, and leaves a weight of 1e-130.
		sum += math.Exp(min((own-distance/square(deviation))/2-float64(len(z))*math.Log(deviation), 300))
	}
	return sum / float64(len(k.centres))
}

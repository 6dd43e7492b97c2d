package sparse

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// krylov solves by conjugate gradients or BiCGStab, preconditioned by a cycle
// of algebraic multigrid. Its vectors are in the order of the finest stage.
type krylov struct {
	cycle
	storage *storage
	// limit bounds the cycles of a solve, and cycles counts those of the last.
	limit, cycles int

	values []float64
	// a is the matrix itself in slices. The cycle's is upwinded, unless it is symmetric.
	a, rowSizes []float64
	isLoaded    bool

	x, b, r, z, p, q, t []float64
	shadow              []float64 // for BiCGStab
}

func newKrylov(h *aggregation, limit int) *krylov {
	k := &krylov{cycle: cycle{aggregation: h}, limit: limit}
	k.storage = allocate(k.requests()...)
	if h.symmetric {
		k.a = k.levels[0].a
	}
	if h.coarsest != nil {
		k.factors = newFrontal(h.coarsest)
	}
	return k
}

// release frees the storage early. The solver is of no use afterwards.
func (k *krylov) release() {
	k.storage.release()
	if k.factors != nil {
		k.factors.storage.release()
	}
}

func (k *krylov) requests() []request {
	list, top := k.cycle.requests(), k.stages[0]
	for _, vector := range []*[]float64{&k.rowSizes, &k.x, &k.b, &k.r, &k.z, &k.p, &k.q, &k.shadow, &k.t} {
		list = append(list, request{vector, len(top.order)})
	}
	if !k.symmetric {
		list = append(list, request{&k.a, len(top.sources)})
	}
	return list
}

func (k *krylov) setUp(ctx context.Context, values []float64) bool {
	defer runtime.KeepAlive(k.storage)
	k.values, k.isLoaded = values, false
	return k.cycle.setUp(ctx, values)
}

func (k *krylov) load(transposed bool) {
	if k.isLoaded && k.transposed == transposed {
		return
	}
	top := k.stages[0]
	k.cycle.load(transposed)
	if !k.symmetric {
		top.slice(k.a, k.values, transposed)
	}
	m := matrix{pattern: top.pattern, values: k.values}
	m.rowSizes(k.r[:top.size()], transposed)
	top.enter(k.rowSizes, k.r, 1)
	k.isLoaded = true
}

// enter puts a vector in the order of the cycle.
func (s *stage) enter(dst, x []float64, padding float64) {
	for place, i := range s.order {
		dst[place] = padding
		if i != none {
			dst[place] = x[i]
		}
	}
}

// solve leaves x alone if it fails. ErrInaccurate says that another method may do better.
func (k *krylov) solve(ctx context.Context, x, b []float64, transposed bool) error {
	defer runtime.KeepAlive(k.storage)
	top := k.stages[0]
	k.load(transposed)
	top.enter(k.b, b, 0)
	// A power of two brings the solution near 1, so that products of vectors stay in range.
	load := kernel.Largest(floats.DivTo(k.r, k.b, k.rowSizes))
	_, exponent := math.Frexp(load)
	scale := math.Ldexp(1, min(max(exponent, -1000), 1000))
	floats.Scale(1/scale, k.b)
	clear(k.x)
	k.cycles = 0
	if !finite(kernel.Largest(b)) {
		return ErrNotFinite
	}
	if load != 0 {
		if err := k.iterate(ctx); err != nil {
			return err
		}
	}
	if !finite(scale * kernel.Largest(k.x)) {
		return ErrNotFinite
	}
	for place, i := range top.order {
		if i != none {
			x[i] = scale * k.x[place]
		}
	}
	return nil
}

// firstGoal is the estimated relative error at which the residual usually passes its check.
const firstGoal = 8 * tolerance

// iterate restarts from the true residual until that passes the check of every
// solution. Conjugate gradients give way to BiCGStab if the matrix is indefinite.
func (k *krylov) iterate(ctx context.Context) error {
	copy(k.r, k.b)
	definite, goal := k.symmetric, firstGoal
	for k.cycles < k.limit && ctx.Err() == nil {
		var reached float64
		if definite {
			reached, definite = k.conjugateGradients(ctx, goal)
		} else {
			reached = k.biCGStab(ctx, goal)
		}
		k.stages[0].sliced.Residual(k.r, k.b, k.a, k.x)
		q := judgeResidual(k.r, k.rowSizes, k.x, k.b)
		switch verdict := q.verdict(); {
		case errors.Is(verdict, ErrSingular), reached <= goal && verdict == nil:
			return verdict
		case !finite(q.backwardError):
			return ErrInaccurate
		case reached <= goal:
			goal = max(reached*min(1, tolerance/q.backwardError)/2, roundoff)
		}
	}
	return cmp.Or(ctx.Err(), ErrInaccurate)
}

func (k *krylov) precondition(z, product, r []float64) {
	k.cycles++
	k.apply(0, z, product, r)
}

// errorOf estimates the relative error of x from its preconditioned residual z.
func (k *krylov) errorOf(z []float64) float64 { return kernel.Largest(z) / kernel.Largest(k.x) }

// inBlocks visits the vectors in parts that stay in the cache for several operations.
func (k *krylov) inBlocks(visit func(from, to int)) {
	const block = 1024
	for from := 0; from < len(k.x); from += block {
		visit(from, min(from+block, len(k.x)))
	}
}

// conjugateGradients improves x from its residual r, and returns its estimated
// error. It is the form of Chronopoulos and Gear (J. Comput. Appl. Math. 25,
// 1989), which multiplies z by the matrix, as the cycle does at little cost:
//
//	t = Az, ρ = r·z, β = ρ/ρ′, α = ρ/(z·t - βρ/α′)
//	p = z + βp, q = t + βq, x += αp, r -= αq
//
// As an error, z is too small by the least eigenvalue of the preconditioned
// matrix, whose inverse the longest step α approaches.
func (k *krylov) conjugateGradients(ctx context.Context, goal float64) (estimate float64, definite bool) {
	const safeStep = cycleAccuracy / firstGoal / 10 // is allowed for in the goal
	clear(k.p)
	clear(k.q)
	before, alpha, longest, size := math.Inf(1), 1.0, safeStep, kernel.Largest(k.x)
	for {
		k.precondition(k.z, k.t, k.r)
		var rho, curvature, change float64
		k.inBlocks(func(from, to int) {
			z := k.z[from:to]
			rho, curvature, change = rho+kernel.Dot(z, k.r[from:]), curvature+kernel.Dot(z, k.t[from:]), max(change, kernel.Largest(z))
		})
		estimate = change / size * longest / safeStep
		if estimate <= goal || k.cycles >= k.limit || ctx.Err() != nil {
			return estimate, true
		}
		beta := rho / before
		alpha = rho / (curvature - beta*rho/alpha)
		if !(rho > 0 && alpha > 0 && finite(alpha)) {
			return estimate, false
		}
		before, longest, size = rho, max(longest, alpha), 0
		k.inBlocks(func(from, to int) {
			p, q, x := k.z[from:to], k.t[from:to], k.x[from:to]
			kernel.Axpy(beta, k.p[from:to], p)
			kernel.Axpy(beta, k.q[from:to], q)
			kernel.Axpy(alpha, p, x)
			kernel.Axpy(-alpha, q, k.r[from:])
			size = max(size, kernel.Largest(x))
		})
		k.p, k.z, k.q, k.t = k.z, k.p, k.t, k.q
	}
}

// biCGStab is like conjugateGradients (van der Vorst, SIAM J. Sci. Stat. Comput. 13, 1992), preconditioned from
// the left so that the scales of the rows do not matter. It returns early at a breakdown.
func (k *krylov) biCGStab(ctx context.Context, goal float64) (estimate float64) {
	multiply := func(dst, x []float64) {
		k.stages[0].sliced.Multiply(k.r, k.a, x)
		k.precondition(dst, nil, k.r)
	}
	k.precondition(k.z, nil, k.r)
	copy(k.shadow, k.z)
	copy(k.p, k.z)
	estimate = k.errorOf(k.z)
	for rho := kernel.Dot(k.z, k.z); !(estimate <= goal) && k.cycles < k.limit && ctx.Err() == nil; {
		multiply(k.q, k.p)
		alpha := rho / kernel.Dot(k.shadow, k.q)
		if !finite(alpha) {
			break
		}
		kernel.Axpy(alpha, k.p, k.x)
		kernel.Axpy(-alpha, k.q, k.z)
		estimate = k.errorOf(k.z)
		if estimate <= goal {
			break
		}
		multiply(k.t, k.z)
		omega := kernel.Dot(k.t, k.z) / kernel.Dot(k.t, k.t)
		if !finite(omega) {
			break
		}
		kernel.Axpy(omega, k.z, k.x)
		kernel.Axpy(-omega, k.t, k.z)
		next := kernel.Dot(k.shadow, k.z)
		kernel.Axpy(-omega, k.q, k.p)
		floats.AddScaledTo(k.p, k.z, next/rho*alpha/omega, k.p)
		rho, estimate = next, k.errorOf(k.z)
	}
	return estimate
}

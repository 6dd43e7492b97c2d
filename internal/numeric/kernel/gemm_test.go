package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// matrix returns a random matrix that ends with its last entry, and its stride.
func matrix(rng *rand.Rand, rows, columns int, transposed bool) ([]float64, int) {
	if transposed {
		rows, columns = columns, rows
	}
	ld := max(1, columns+rng.IntN(3))
	return random(rng, max(0, (rows-1)*ld+columns)), ld
}

func TestGemm(t *testing.T) {
	op := map[bool]blas.Transpose{false: blas.NoTrans, true: blas.Trans}
	eachSet(t, func(t *testing.T, s Set, rng *rand.Rand) {
		shapes := [][3]int{{70, 200, 9}, {9, 200, 261}, {67, 9, 520}, {2, 2100, 3}, {2100, 1, 3}, {2, 3, 2100}, {3, 1, 2100}}
		for range 100 {
			shapes = append(shapes, [3]int{rng.IntN(20), rng.IntN(45), rng.IntN(12)})
		}
		for _, shape := range shapes {
			for variant := range 4 {
				m, n, k, transA, transB := shape[0], shape[1], shape[2], variant&1 != 0, variant&2 != 0
				alpha, beta := []float64{0, 1, -0.7, 2}[rng.IntN(4)], []float64{0, 1, 0.4}[rng.IntN(3)]
				a, lda := matrix(rng, m, k, transA)
				b, ldb := matrix(rng, k, n, transB)
				c, ldc := matrix(rng, m, n, false)
				want := slices.Clone(c)
				gonum.Implementation{}.Dgemm(op[transA], op[transB], m, n, k, alpha, a, lda, b, ldb, beta, want, ldc)
				for i := range c {
					if beta == 0 && i%ldc < n && m > 0 {
						c[i] = math.NaN()
					}
				}
				moved := shifted(c, 1)
				s.gemm(m, n, k, alpha, newOperand(a, lda, !transA), newOperand(b, ldb, transB), beta, c, ldc)
				requireClose(t, []any{shape, transA, transB, alpha, beta}, c, want, 1e-12)
				s.gemm(m, n, k, alpha, newOperand(shifted(a, 3), lda, !transA), newOperand(shifted(b, 5), ldb, transB), beta, moved, ldc)
				requireClose(t, "at another alignment", moved, c, 0)
			}
		}
	})
}

func BenchmarkGemm(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, shape := range [][3]int{{10, 10, 10}, {100, 100, 100}, {1000, 1000, 1000}, {16, 16641, 300}, {30, 300, 16641}, {1, 1000, 1000}} {
		for variant := range 3 {
			m, n, k, transA, transB := shape[0], shape[1], shape[2], variant == 1, variant == 2
			x, lda := matrix(rng, m, k, transA)
			y, ldb := matrix(rng, k, n, transB)
			c, ldc := matrix(rng, m, n, false)
			b.Run(fmt.Sprint(shape, transA, transB), func(b *testing.B) {
				for b.Loop() {
					Gemm(transA, transB, m, n, k, 1, x, lda, y, ldb, 0, c, ldc)
				}
				b.ReportMetric(2*float64(m*n*k)*float64(b.N)/float64(b.Elapsed()), "GFLOP/s")
			})
		}
	}
}

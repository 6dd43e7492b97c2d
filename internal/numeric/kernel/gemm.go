package kernel

import (
	"sync"
	"unsafe"
)

// A packed block of B stays in the second-level cache while the panels of A
// pass through the first.
const (
	blockRows    = 64
	blockColumns = 192
	blockDepth   = 256
	// A spare row keeps the panels from sharing cache sets.
	paddedDepth = blockDepth + 1
)

type gemmBuffers struct{ a, b, edge []float64 }

var gemmPool = sync.Pool{New: func() any {
	return &gemmBuffers{Aligned(blockRows * paddedDepth), Aligned(blockColumns * paddedDepth), Aligned(maxWidth * blockColumns)}
}}

// Aligned returns n zeros that start on a cache line, where vectors load fastest.
func Aligned(n int) []float64 {
	x := make([]float64, n+maxWidth)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 8)
	return x[skip : skip+n : skip+n]
}

// operand is a factor of a product, whose entry (i, p) is multiplied by the
// other factor's (j, p).
type operand struct {
	data         []float64
	outer, inner int // the strides of i and p; one of them is 1
}

func newOperand(data []float64, ld int, innerIsContiguous bool) operand {
	if innerIsContiguous {
		return operand{data, ld, 1}
	}
	return operand{data, 1, ld}
}

func (o operand) from(i, p int) operand {
	return operand{o.data[i*o.outer+p*o.inner:], o.outer, o.inner}
}

// Gemm sets the m×n matrix C to alpha*op(A)*op(B) + beta*C, where op(A) is m×k
// and op transposes on request. All are row-major, and C overlaps neither A nor
// B. C is not read when beta is 0.
func Gemm(transA, transB bool, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int,
	beta float64, c []float64, ldc int) {
	best.gemm(m, n, k, alpha, newOperand(a, lda, !transA), newOperand(b, ldb, transB), beta, c, ldc)
}

func (s Set) gemm(m, n, k int, alpha float64, a, b operand, beta float64, c []float64, ldc int) {
	if m == 0 || n == 0 {
		return
	}
	empty, thin := k == 0 || alpha == 0, min(m, n) <= 2
	if beta != 0 || empty || thin {
		scaleRows(m, n, beta, c, ldc)
	}
	switch {
	case empty:
	case thin && m <= n:
		s.thinProduct(m, n, k, alpha, a, b, c, ldc, 1)
	case thin:
		s.thinProduct(n, m, k, alpha, b, a, c, 1, ldc)
	default:
		s.packedProduct(m, n, k, alpha, a, b, c, ldc, beta != 0)
	}
}

func scaleRows(m, n int, beta float64, c []float64, ldc int) {
	for i := 0; i < m && beta != 1; i++ {
		row := c[i*ldc:][:n]
		if beta == 0 {
			clear(row)
			continue
		}
		for j := range row {
			row[j] *= beta
		}
	}
}

// thinProduct adds a product with one or two rows to C, whose entry (i, j) is
// at i*ci+j*cj. Packing B would cost more than using it.
func (s Set) thinProduct(m, n, k int, alpha float64, a, b operand, c []float64, ci, cj int) {
	const piece = 2048
	buffers := gemmPool.Get().(*gemmBuffers)
	defer gemmPool.Put(buffers)
	if b.inner == 1 {
		for p := 0; p < k; p += piece {
			depth := min(piece, k-p)
			var rows [2][]float64
			for i := range m {
				rows[i] = contiguous(buffers.a[i*piece:], a.from(i, p).data, a.inner, depth)
			}
			for j := range n {
				for i, row := range rows[:m] {
					c[i*ci+j*cj] += alpha * s.dot(row, b.data[j*b.outer+p:])
				}
			}
		}
		return
	}
	for j := 0; j < n; j += piece {
		width := min(piece, n-j)
		sums := buffers.a[:m*width]
		clear(sums)
		for p := range k {
			for i := range m {
				s.axpy(a.data[i*a.outer+p*a.inner], b.data[p*b.inner+j:][:width], sums[i*width:])
			}
		}
		for i := range m {
			for q, sum := range sums[i*width:][:width] {
				c[i*ci+(j+q)*cj] += alpha * sum
			}
		}
	}
}

// contiguous returns n entries of x, stride apart, copied to spare if need be.
func contiguous(spare, x []float64, stride, n int) []float64 {
	if stride == 1 {
		return x[:n]
	}
	for i := range n {
		spare[i] = x[i*stride]
	}
	return spare[:n]
}

func (s Set) packedProduct(m, n, k int, alpha float64, a, b operand, c []float64, ldc int, keep bool) {
	buffers := gemmPool.Get().(*gemmBuffers)
	defer gemmPool.Put(buffers)
	for p := 0; p < k; p += blockDepth {
		depth := min(blockDepth, k-p)
		step := (depth + 1) * s.Width
		for j := 0; j < n; j += blockColumns {
			columns := min(blockColumns, n-j)
			s.pack(buffers.b, step, b.from(j, p), columns, depth, 1)
			for i := 0; i < m; i += blockRows {
				rows := min(blockRows, m-i)
				if j == 0 || m > blockRows {
					s.pack(buffers.a, step, a.from(i, p), rows, depth, -alpha)
				}
				for r, panel := 0, 0; r < rows; r, panel = r+s.Width, panel+step {
					s.updateStrip(c[(i+r)*ldc+j:], ldc, min(s.Width, rows-r), columns, buffers.a[panel:], buffers, step, depth, keep || p > 0)
				}
			}
		}
	}
}

// updateStrip is Update for a C that need not be whole tiles.
func (s Set) updateStrip(c []float64, ldc, rows, columns int, a []float64, buffers *gemmBuffers, step, depth int, keep bool) {
	w, whole := s.Width, 0
	if rows == w && columns >= w {
		whole = columns / w
		s.Update(c, ldc, a, buffers.b, Panels{whole, step, step}, depth, keep)
	}
	rest := columns - whole*w
	if rest == 0 {
		return
	}
	s.Update(buffers.edge, blockColumns, a, buffers.b[whole*step:], Panels{(rest + w - 1) / w, step, step}, depth, false)
	for i := range rows {
		from, to := buffers.edge[i*blockColumns:][:rest], c[i*ldc+whole*w:][:rest]
		if keep {
			s.axpy(1, from, to)
		} else {
			copy(to, from)
		}
	}
}

// pack writes alpha times the first count×k entries of src as panels of k rows,
// step apart, and pads the last with zeros.
func (s Set) pack(dst []float64, step int, src operand, count, k int, alpha float64) {
	w, whole, packed := s.Width, 0, 0
	if s.native && count >= w {
		whole = count / w
		packed = s.packNative(dst, step, src, whole, k, alpha)
	}
	for panel := 0; panel*w < count; panel++ {
		to, lanes, start := dst[panel*step:][:k*w], min(w, count-panel*w), 0
		if panel < whole {
			start = packed
		}
		if lanes < w {
			clear(to)
		}
		for i := 0; i < lanes && start < k; i++ {
			from := src.data[(panel*w+i)*src.outer:]
			for p := start; p < k; p++ {
				to[p*w+i] = alpha * from[p*src.inner]
			}
		}
	}
}

// packNative fills whole panels, and returns how many of their rows it did.
func (s Set) packNative(dst []float64, step int, src operand, panels, k int, alpha float64) int {
	w := s.Width
	to, from := first(dst, panels*step), first(src.data, (panels*w-1)*src.outer+(k-1)*src.inner+1)
	if src.outer == 1 {
		if s.avx512() {
			packAVX512(to, step, from, src.inner, k, panels, alpha)
		} else {
			packAVX2(to, step, from, src.inner, k, panels, alpha)
		}
		return k
	}
	for panel := range panels {
		to, from = &dst[panel*step], &src.data[panel*w*src.outer]
		if s.avx512() {
			packTransposedAVX512(to, from, src.outer, k, alpha)
		} else {
			packTransposedAVX2(to, from, src.outer, k, alpha)
		}
	}
	return k &^ 3
}

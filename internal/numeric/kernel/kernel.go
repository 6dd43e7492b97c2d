// Package kernel holds the dense loops that the solvers and the optimizer
// spend their time in.
//
// Each runs on the calling goroutine, in AVX-512, AVX2 or plain Go according
// to the CPU. Its result depends on the operands' values and on that choice
// alone, never on their alignment. The build tag purego leaves the assembly out.
package kernel

//go:generate go run -C asm . -out ../kernel_amd64.s -stubs ../kernel_amd64.go -pkg kernel

// Set is one implementation of the kernels.
type Set struct {
	// Width is the number of doubles in a vector, 4 or 8. A tile is a row-major
	// square of that side, and a panel a row-major matrix with that many columns.
	Width int
	// native selects the assembly: AVX2 for width 4, AVX-512 for width 8.
	native bool
}

var best = Sets()[0]

// Best returns the fastest set that this CPU runs.
func Best() Set { return best }

// Sets returns every set that this CPU runs, fastest first.
func Sets() []Set { return append(nativeSets(), Set{Width: 4}, Set{Width: 8}) }

func (s Set) String() string {
	switch {
	case s.avx512():
		return "AVX-512"
	case s.native:
		return "AVX2"
	case s.Width == 8:
		return "Go-8"
	}
	return "Go"
}

// Native tells whether the set uses vector instructions.
func (s Set) Native() bool { return s.native }

func (s Set) avx512() bool { return s.native && s.Width == 8 }

// Vectors is n/Width without the cost of a division.
func (s Set) Vectors(n int) int { return n >> (s.Width>>2 + 1) }

const maxWidth = 8

// first returns the address of x[0] after checking that x has n > 0 entries,
// which the assembly takes on trust.
func first[T any](x []T, n int) *T {
	_ = x[n-1]
	return &x[0]
}

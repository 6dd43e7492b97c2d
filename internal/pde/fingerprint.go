package pde

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"

	"github.com/sglscv/sglscv/internal/pde/fem"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// fingerprint identifies the function that a problem defines, with its law and
// bounds. Names, paths and layout of the files do not count.
//
// It hashes definitions and never computed values, such as the modes of a field
// or exp(1), whose last bits differ between CPUs. Stored runs hold fingerprints,
// so that of an existing problem must never change.
func fingerprint(p *problem.Problem, l *layout) string {
	sum := sha256.New()
	h := hasher{bufio.NewWriterSize(sum, 1<<16)}
	h.text("sglscv P1 problem 1")

	h.count(len(l.Nodes))
	for _, node := range l.Nodes {
		h.numbers(node[:])
	}
	h.triangles(l.Triangles)
	h.count(len(l.Tables) - l.modes)
	for _, values := range l.Tables[l.modes:] {
		h.numbers(values)
	}

	h.count(len(p.Parameters))
	for _, parameter := range p.Parameters {
		h.text(string(parameter.Distribution))
	}
	h.expressions(p.Numbers...)
	if p.Form != "" {
		h.text(p.Form)
	}
	h.count(len(p.Fields))
	for _, f := range p.Fields {
		h.text(f.Covariance)
		h.count(f.Modes)
		h.expressions(f.Length.Expr, f.Smoothness.Expr)
	}

	for _, pieces := range [][]fem.Piece{l.Diffusion, l.Reaction, l.Control, l.Weight} {
		h.count(len(pieces))
		for _, piece := range pieces {
			if h.expressions(piece.Expr); len(pieces) > 1 {
				h.triangles(piece.Triangles)
			}
		}
	}
	h.expressions(l.Velocity[0].Expr, l.Velocity[1].Expr, l.Source.Expr, l.Target.Expr, p.Beta.Expr, p.Lower.Expr, p.Upper.Expr)
	h.count(len(l.Dirichlet))
	for _, d := range l.Dirichlet {
		h.expressions(d.Value.Expr)
		h.count(len(d.Nodes))
		h.indices(d.Nodes)
	}
	h.count(len(l.Natural))
	for _, n := range l.Natural {
		h.expressions(n.Value.Expr, n.Coefficient.Expr)
		h.count(len(n.Edges))
		for _, edge := range n.Edges {
			h.indices(edge[:])
		}
	}
	_ = h.w.Flush()
	return hex.EncodeToString(sum.Sum(nil))
}

// hasher writes to a hash, which never fails.
type hasher struct{ w *bufio.Writer }

func (h hasher) write(data []byte) { _, _ = h.w.Write(data) }

func (h hasher) count(n int) {
	h.write(binary.LittleEndian.AppendUint32(h.w.AvailableBuffer(), uint32(n)))
}

func (h hasher) text(s string) {
	h.count(len(s))
	h.write([]byte(s))
}

func (h hasher) indices(values []int32) {
	for _, value := range values {
		h.count(int(value))
	}
}

func (h hasher) triangles(triangles [][3]int32) {
	h.count(len(triangles))
	for i := range triangles {
		h.indices(triangles[i][:])
	}
}

func (h hasher) numbers(values []float64) {
	for _, value := range values {
		// Adding zero turns -0 into 0.
		h.write(binary.LittleEndian.AppendUint64(h.w.AvailableBuffer(), math.Float64bits(value+0)))
	}
}

func (h hasher) expressions(list ...*expr.Expr) {
	h.count(len(list))
	for _, e := range list {
		var digest expr.Digest
		if e != nil {
			digest = e.Digest()
		}
		h.write(digest[:])
	}
}

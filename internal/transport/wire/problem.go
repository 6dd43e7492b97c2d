// Package wire is what gRPC servers and clients share: descriptions as
// messages, the checks on an answer, and a server's start and end.
package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/sglscv/sglscv/internal/spec"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// EncodeProblem returns a message that shares memory with d.
func EncodeProblem(d spec.Description) *oraclev1.Problem {
	p := &oraclev1.Problem{
		Name:               d.Name,
		Size:               int32(d.Size),
		PartialDerivatives: d.PartialDerivatives,
		ValuesOnly:         d.ValuesOnly,
		Noise:              d.Noise,
		Lower:              d.Lower,
		Upper:              d.Upper,
		Nodes:              make([]float64, 0, 2*len(d.Nodes)),
		Triangles:          make([]int32, 0, 3*len(d.Triangles)),
		Fingerprint:        d.Fingerprint,
		Initial:            d.Initial,
		Names:              d.Names,
		Scales:             d.Scales,
		ControlMesh:        encodeMesh(d.ControlMesh),
		StateMesh:          encodeMesh(d.StateMesh),
		Annotations:        encodeAnnotations(d.Annotations),
		Mass:               encodeMatrix(d.Mass),
		Levels:             encodeLevels(d.Levels),
	}
	encodeLaws(p, d)
	for _, node := range d.Nodes {
		p.Nodes = append(p.Nodes, node[:]...)
	}
	for _, triangle := range d.Triangles {
		p.Triangles = append(p.Triangles, triangle[:]...)
	}
	return p
}

// DecodeProblem returns a valid description that shares memory with p. If p
// has no fingerprint, it gets a hash of its content.
func DecodeProblem(p *oraclev1.Problem) (spec.Description, error) {
	nodes, triangles := p.GetNodes(), p.GetTriangles()
	if len(nodes)%2 != 0 {
		return spec.Description{}, spec.BadInput("nodes has %d numbers, expected two for each node", len(nodes))
	}
	if len(triangles)%3 != 0 {
		return spec.Description{}, spec.BadInput("triangles has %d numbers, expected three for each triangle", len(triangles))
	}
	d := spec.Description{
		Name:               p.GetName(),
		Size:               int(p.GetSize()),
		PartialDerivatives: p.GetPartialDerivatives(),
		ValuesOnly:         p.GetValuesOnly(),
		Noise:              p.GetNoise(),
		Lower:              p.GetLower(),
		Upper:              p.GetUpper(),
		Nodes:              regroup(nodes, 2, func(v []float64) [2]float64 { return [2]float64(v) }),
		Triangles:          regroup(triangles, 3, func(v []int32) [3]int32 { return [3]int32(v) }),
		Fingerprint:        p.GetFingerprint(),
		Initial:            p.GetInitial(),
		Names:              p.GetNames(),
		Scales:             p.GetScales(),
		ControlMesh:        decodeMesh(p.GetControlMesh()),
		StateMesh:          decodeMesh(p.GetStateMesh()),
		Annotations:        decodeAnnotations(p.GetAnnotations()),
		Mass:               decodeMatrix(p.GetMass()),
		Levels:             decodeLevels(p.GetLevels()),
	}
	if err := decodeLaws(&d, p); err != nil {
		return spec.Description{}, err
	}
	if err := spec.Validate(d); err != nil {
		return spec.Description{}, err
	}
	d.Fingerprint, d.Levels = Fingerprint(d), spec.CompleteLevels(d)
	return d, nil
}

func regroup[Group, T any](flat []T, width int, group func([]T) Group) []Group {
	if len(flat) == 0 {
		return nil
	}
	groups := make([]Group, len(flat)/width)
	for i := range groups {
		groups[i] = group(flat[i*width:])
	}
	return groups
}

// Fingerprint returns d's own, or else a hash of d. Runs store it, so the hash
// must never change.
func Fingerprint(d spec.Description) string {
	if d.Fingerprint != "" {
		return d.Fingerprint
	}
	hash := sha256.New()
	write := func(parts ...any) {
		for _, part := range parts {
			fmt.Fprintf(hash, "%d:", binary.Size(part))
			_ = binary.Write(hash, binary.LittleEndian, part) // every part has a fixed size
		}
	}
	write([]byte(d.Name), int64(d.Size), d.PartialDerivatives, d.Lower, d.Upper, d.Nodes, d.Triangles)
	for _, p := range d.Parameters {
		write([]byte(p.Name), []byte(p.Distribution), []float64{p.Min, p.Max, p.Mean, p.StdDev, p.Mu, p.Sigma, p.Alpha, p.Beta})
	}
	if digest := spec.LawDigest(d); digest != "" {
		write([]byte(digest))
	}
	if m := d.Mass; m != nil {
		write(m.RowStart, m.Columns, m.Values)
	}
	if d.ValuesOnly {
		write(true)
	}
	// These say what the entries of u are. A start, scales and annotations do
	// not change the function.
	for _, name := range d.Names {
		write([]byte(name))
	}
	if m := d.ControlMesh; m != nil {
		write(int64(m.Dimension), m.Coordinates, m.Cells)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

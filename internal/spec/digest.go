package spec

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"reflect"
	"slices"
)

// SameParameter reports whether two parameters are equal, tables included.
func SameParameter(a, b Parameter) bool { return reflect.DeepEqual(a, b) }

// LawDigest hashes what the fields Min to Beta of the parameters leave unsaid
// about a valid law. It is empty if that is nothing. Runs store it, so it must
// never change.
func LawDigest(d Description) string {
	var sum hash.Hash
	write := func(kind byte, position int, lists ...[]float64) {
		if sum == nil {
			sum = sha256.New()
		}
		data := binary.AppendUvarint([]byte{kind}, uint64(position))
		for _, list := range lists {
			data, _ = binary.Append(binary.AppendUvarint(data, uint64(len(list))), binary.LittleEndian, list) // floats always fit
		}
		sum.Write(data)
	}
	for i, p := range d.Parameters {
		if numbers := []float64{p.Mode, p.Shape, p.Scale, p.Location, p.Value}; slices.Max(numbers) != 0 || slices.Min(numbers) != 0 {
			write('p', i, numbers)
		}
		if q := p.Quantiles; q != nil {
			write('q', i, q.Probabilities, q.Values)
		}
	}
	c := Correlated(d.Correlation)
	for i, row := range c.Matrix {
		write('c', c.Parameters[i], row)
	}
	if s := d.Scenarios; s != nil {
		write('s', len(s.Rows), slices.Concat(s.Rows...), s.Weights)
	}
	if sum == nil {
		return ""
	}
	return hex.EncodeToString(sum.Sum(nil))
}

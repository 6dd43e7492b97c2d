package vtu

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

var (
	strip = spec.Mesh{Dimension: 2, Coordinates: []float64{0, 0, 1, 0, 1, 0.1, 0, 0.1}, Corners: 3, Cells: []int32{0, 1, 2, 0, 2, 3}}
	field = Field{Name: `u <"&'> °C`, Values: []float64{math.Pi, -1e-300, 0, 1.0 / 3}}
)

func TestFieldKeepsItsNameAndBits(t *testing.T) {
	var out bytes.Buffer
	if err := Write(&out, strip, field); err != nil {
		t.Fatal(err)
	}
	var file struct {
		Array struct {
			Name string `xml:",attr"`
			Text string `xml:",chardata"`
		} `xml:"UnstructuredGrid>Piece>PointData>DataArray"`
	}
	if err := xml.Unmarshal(out.Bytes(), &file); err != nil {
		t.Fatal(err)
	}
	var stored struct {
		Bytes  uint64
		Values [4]float64
	}
	err := binary.Read(base64.NewDecoder(base64.StdEncoding, strings.NewReader(file.Array.Text)), binary.LittleEndian, &stored)
	if err != nil || file.Array.Name != field.Name || stored.Bytes != 32 || !slices.Equal(stored.Values[:], field.Values) {
		t.Errorf("got %q with %v, %v", file.Array.Name, stored, err)
	}
}

func TestFaultsAreReported(t *testing.T) {
	if err := Write(io.Discard, spec.Mesh{Dimension: 1, Coordinates: []float64{0, 1, 2}}, field); err == nil || !strings.Contains(err.Error(), "4 values for 3 nodes") {
		t.Errorf("got %v", err)
	}
	reader, writer := io.Pipe()
	_ = reader.Close()
	if err := Write(writer, strip, field); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v from a closed writer", err)
	}
}

package umbridge

import (
	"fmt"
	"slices"
	"strings"
)

// maxNumbers bounds all inputs together, and all outputs, as the server declares them.
const maxNumbers = 1 << 26

// layout places u, y and the cost in a model's vectors. Laid end to end, the
// inputs are the first offset parameters, the control, and the other
// parameters. The cost is one entry of the outputs.
type layout struct {
	inputs, outputs []int
	offset, size    int
	// The cost is entry costEntry of output costVector.
	costVector, costEntry int
}

func total(sizes []int) int {
	sum := 0
	for _, size := range sizes {
		sum += size
	}
	return sum
}

func newLayout(f file, inputs, outputs []int) (l layout, err error) {
	for _, sizes := range [][]int{inputs, outputs} {
		if len(sizes) == 0 || slices.Min(sizes) < 0 || slices.Max(sizes) > maxNumbers || total(sizes) < 1 || total(sizes) > maxNumbers {
			return l, fmt.Errorf("the UM-Bridge model has inputs of sizes %v and outputs of sizes %v; each must add up to between 1 and %d",
				inputs, outputs, maxNumbers)
		}
	}
	l = layout{inputs: inputs, outputs: outputs, size: total(inputs) - len(f.Description.Parameters)}
	if l.size < 1 {
		return l, f.Errorf("parameters", "there are %d, which leaves no room for a control in the model's inputs of sizes %v", len(f.Description.Parameters), inputs)
	}
	l.offset, err = l.findControl(f)
	if err != nil {
		return l, err
	}
	if f.Text("output") != "" {
		l.costEntry, err = f.count("output", total(outputs)-1, "")
	} else if total(outputs) > 1 {
		err = f.Errorf("output", "the model has outputs of sizes %v; give the position of the cost among their entries, from 0", outputs)
	}
	for err == nil && l.costEntry >= outputs[l.costVector] {
		l.costEntry -= outputs[l.costVector]
		l.costVector++
	}
	return l, err
}

// findControl needs no telling where just one input has the control's size.
func (l layout) findControl(f file) (int, error) {
	switch strings.ToLower(f.Text("control")) {
	case "first":
		return 0, nil
	case "last":
		return len(f.Description.Parameters), nil
	case "":
		i := slices.Index(l.inputs, l.size)
		if i < 0 || slices.Contains(l.inputs[i+1:], l.size) {
			return 0, f.Errorf("control", "the model's inputs have the sizes %v, so %d parameters leave %d entries for the control, "+
				"and it is not clear which; check the parameters, or write control: first or control: last", l.inputs, len(f.Description.Parameters), l.size)
		}
		return total(l.inputs[:i]), nil
	}
	return f.count("control", len(f.Description.Parameters), "first, last or the number of parameters before the control, ")
}

// arrange returns the model's input vectors.
func (l layout) arrange(u, y []float64) [][]number {
	flat := make([]number, 0, len(u)+len(y))
	for _, part := range [][]float64{y[:l.offset], u, y[l.offset:]} {
		for _, x := range part {
			flat = append(flat, number(x))
		}
	}
	vectors := make([][]number, len(l.inputs))
	for i, size := range l.inputs {
		vectors[i], flat = flat[:size], flat[size:]
	}
	return vectors
}

// Package umbridge makes a model behind a UM-Bridge server a spec.Model.
//
// The protocol has no laws, no inner product and no batches, and its Gradient
// gives partial derivatives without the value. So a file supplies the laws and
// the mass matrix, and each solve is an Evaluate followed, unless the file asks
// for differences, by a Gradient.
package umbridge

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// infoTimeout is for the one call that never reaches the model. The others have
// none, since UM-Bridge's HPC load balancer queues a batch job for each.
const infoTimeout = time.Minute

// Model is safe for concurrent use.
type Model struct {
	client      *client
	target      target
	layout      layout
	description spec.Description
	levels      []*Model
}

// target is the part of a request that picks the model.
type target struct {
	Name   string          `json:"name"`
	Config json.RawMessage `json:"config"`
}

// Load reads a file and asks its server about the model. An address that is not
// empty replaces the file's url.
func Load(ctx context.Context, path, address string) (*Model, error) {
	f, err := readFile(path)
	if err != nil {
		return nil, err
	}
	m := &Model{}
	m.client, err = newClient(cmp.Or(address, f.Text("url")))
	if err != nil {
		if address != "" {
			return nil, fmt.Errorf("the UM-Bridge server's address: %w", err)
		}
		return nil, f.Errorf("url", "%w", err)
	}
	if err := m.configure(ctx, f); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) configure(ctx context.Context, f file) (err error) {
	m.target.Config, err = config(f.Top.Get("config"))
	if err != nil {
		return err
	}
	m.target.Name, err = m.chooseModel(ctx, f)
	if err != nil {
		return err
	}
	m.layout, err = m.askLayout(ctx, f)
	if err != nil {
		return err
	}
	return m.describe(ctx, f)
}

func (m *Model) chooseModel(ctx context.Context, f file) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, infoTimeout)
	defer cancel()
	var info struct {
		ProtocolVersion float64
		Models          []string
	}
	if err := m.client.call(ctx, "Info", nil, &info, 0); err != nil {
		return "", err
	}
	switch name := f.Text("model"); {
	case math.Floor(info.ProtocolVersion) != 1:
		return "", f.Errorf("url", "the server speaks version %v of UM-Bridge, not 1.0", info.ProtocolVersion)
	case slices.Contains(info.Models, name):
		return name, nil
	case name != "":
		return "", f.Errorf("model", "the server has no model %.60q%s; it has %q", name, suggest.Nearest(name, info.Models), info.Models)
	case len(info.Models) != 1:
		return "", f.Errorf("model", "name one of the server's models, %q", info.Models)
	}
	return info.Models[0], nil
}

func (m *Model) askLayout(ctx context.Context, f file) (layout, error) {
	var facts struct {
		Support                 struct{ Evaluate, Gradient bool }
		InputSizes, OutputSizes []int
	}
	for _, method := range []string{"ModelInfo", "InputSizes", "OutputSizes"} {
		if err := m.client.callPatiently(ctx, method, m.target, &facts); err != nil {
			return layout{}, err
		}
	}
	if !facts.Support.Gradient && !f.Description.ValuesOnly {
		return layout{}, f.Errorf("model", "%q does not support Gradient; add differences: true to do without", m.target.Name)
	}
	if !facts.Support.Evaluate {
		return layout{}, f.Errorf("model", "%q does not support Evaluate, which is needed since Gradient returns no value", m.target.Name)
	}
	return newLayout(f, facts.InputSizes, facts.OutputSizes)
}

func (m *Model) describe(ctx context.Context, f file) error {
	d, err := f.Describe(m.layout.size)
	if err != nil {
		return err
	}
	// The URL stays out, as each replica has its own. Runs store this, so it must never change.
	identity, l := d, m.layout
	identity.Name = fmt.Sprintf("%q %q %s %q %d %d %d %d", d.Name, m.target.Name, m.target.Config, f.Text("version"),
		l.inputs, l.offset, l.costVector, l.costEntry)
	if err := m.addLevels(ctx, f, &d); err != nil {
		return err
	}
	for _, level := range m.levels {
		identity.Name += fmt.Sprintf(" %s", level.target.Config)
	}
	d.Fingerprint = wire.Fingerprint(identity)
	m.description = d
	for k, level := range m.levels {
		level.description = spec.AtLevel(d, k+1)
	}
	return nil
}

func (m *Model) addLevels(ctx context.Context, f file, d *spec.Description) error {
	configs, err := f.AddLevels(d, "config")
	if err != nil {
		return err
	}
	for k, own := range configs {
		level := &Model{client: m.client, target: m.target}
		level.target.Config, err = config(f.Top.Get("config"), own)
		if err != nil {
			return err
		}
		level.layout, err = level.askLayout(ctx, f)
		if err != nil {
			return fmt.Errorf("level %d: %w", k+1, err)
		}
		if size := d.Levels[k].Size; level.layout.size != size {
			return own.Errorf("with it the model's control has %d entries, not %d; the level needs a prolongation with a column for each", level.layout.size, size)
		}
		m.levels = append(m.levels, level)
	}
	return nil
}

// Level implements spec.LeveledModel.
func (m *Model) Level(k int) spec.Model { return m.levels[k-1] }

// Describe implements spec.Model.
func (m *Model) Describe() spec.Description { return m.description }

// Evaluate implements spec.Model. A server that cannot be reached gives an
// error that matches oracle.ErrUnavailable.
func (m *Model) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	at := evaluateRequest{m.target, m.layout.arrange(u, y)}
	value, err := m.value(ctx, at)
	if err != nil {
		return 0, err
	}
	// first is where an input begins, counted from the control's first entry.
	first := -m.layout.offset
	for input, size := range m.layout.inputs {
		if from, to := max(first, 0), min(first+size, len(gradient)); from < to {
			derivatives, err := m.derivatives(ctx, at, input)
			if err != nil {
				return 0, err
			}
			for i := from; i < to; i++ {
				gradient[i] = float64(derivatives[i-first])
			}
		}
		first += size
	}
	return value, wire.Gradient.Check(len(gradient), spec.Evaluation{Value: value, Gradient: gradient})
}

type evaluateRequest struct {
	target
	Input [][]number `json:"input"`
}

func (m *Model) value(ctx context.Context, at evaluateRequest) (float64, error) {
	var reply struct{ Output [][]number }
	if err := m.client.call(ctx, "Evaluate", at, &reply, total(m.layout.outputs)); err != nil {
		return 0, err
	}
	sizes := []int{}
	for _, vector := range reply.Output {
		sizes = append(sizes, len(vector))
	}
	if !slices.Equal(sizes, m.layout.outputs) {
		return 0, fmt.Errorf("UM-Bridge Evaluate returned outputs of sizes %v, expected %v", sizes, m.layout.outputs)
	}
	return float64(reply.Output[m.layout.costVector][m.layout.costEntry]), nil
}

func (m *Model) derivatives(ctx context.Context, at evaluateRequest, input int) ([]number, error) {
	request := struct {
		evaluateRequest
		OutWrt int      `json:"outWrt"`
		InWrt  int      `json:"inWrt"`
		Sens   []number `json:"sens"`
	}{at, m.layout.costVector, input, make([]number, m.layout.outputs[m.layout.costVector])}
	request.Sens[m.layout.costEntry] = 1
	var reply struct{ Output []number }
	size := m.layout.inputs[input]
	if err := m.client.call(ctx, "Gradient", request, &reply, size); err != nil {
		return nil, err
	}
	if len(reply.Output) != size {
		return nil, fmt.Errorf("UM-Bridge Gradient returned %d numbers, expected %d", len(reply.Output), size)
	}
	return reply.Output, nil
}

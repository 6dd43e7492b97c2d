package pde

import (
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/process/footprint"
)

// setUpBytes is, by dimension, the least memory for each node that loading takes at its peak, as measured.
var setUpBytes = [...]int64{1: 300, 2: 450, 3: 900}

// checkRoom refuses a mesh that cannot even be loaded, before the runtime would crash on it.
func checkRoom(place problem.Place, dimension, nodes int) error {
	need := setUpBytes[dimension] * int64(nodes)
	if room, known := footprint.Room(); known && need > room {
		return place.Errorf("a mesh of %d nodes needs over %s of memory, but only %s is available; use a coarser mesh or allow more memory",
			nodes, footprint.Format(need), footprint.Format(room))
	}
	return nil
}

// WorkerBytes estimates the memory that each concurrent evaluation adds.
func (m *Model) WorkerBytes() int64 {
	// Beside the solver's own arrays, a request holds u and the gradient as numbers and as a message.
	const copies = 4
	bytes := m.system.WorkspaceBytes() + copies*8*int64(m.description.Size)
	for _, level := range m.levels {
		bytes += level.WorkspaceBytes()
	}
	return bytes
}

package method

// Options are the settings that methods read. A zero value leaves the choice to
// the method. The JSON keys are a stored format.
type Options struct {
	Seed       uint64 `json:"seed"`
	Batch      int    `json:"batch,omitempty"`
	Step       string `json:"step,omitempty"`
	Level      *int   `json:"level,omitempty"`
	Levels     []int  `json:"levels,omitempty"`
	Sampling   string `json:"sampling,omitempty"`
	Quadrature string `json:"quadrature,omitempty"`
	// MemoryBudget is the number of bytes that the method may hold; 0 is no limit.
	MemoryBudget int64 `json:"memory_budget,omitempty"`
}

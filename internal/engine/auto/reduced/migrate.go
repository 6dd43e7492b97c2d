package reduced

import "github.com/sglscv/sglscv/internal/engine/hierarchy"

// Offered are all the levels worth using, in the oracle's units, as an earlier release's snapshot counts them.
func (p *Problem) Offered() hierarchy.Hierarchy { return p.offered }

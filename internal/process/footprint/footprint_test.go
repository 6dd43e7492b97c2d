package footprint

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func read(name string) uint64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestGarbageShrinksAsTheHeapGrows(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	LimitGarbage()
	if limit := int64(read("/gc/gomemlimit:bytes")); limit <= DefaultBudget() || limit >= Available() {
		t.Errorf("the soft limit is %d, with a budget of %d and %d available", limit, DefaultBudget(), Available())
	}
	waitFor := func(percent uint64) {
		for deadline := time.Now().Add(time.Minute); read("/gc/gogc:percent") != percent; runtime.GC() {
			if time.Now().After(deadline) {
				t.Fatalf("garbage may reach %d%% of the heap, want %d%%", read("/gc/gogc:percent"), percent)
			}
		}
	}
	gradients := make([]float64, 50<<20) // never touched, so it takes no memory
	waitFor(leastGarbagePercent)
	runtime.KeepAlive(gradients)
	waitFor(mostGarbagePercent)
}

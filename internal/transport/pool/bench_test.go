package pool

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

// BenchmarkCall is the cost of both ends of a call to a solver that takes no time.
func BenchmarkCall(b *testing.B) {
	for _, size := range []int{81, 16641} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			model := wiretest.NewModel(nil)
			model.Description.Size = size
			address := wiretest.Serve(b, oracle.Options{Workers: 1}, model).Address
			p, err := Dial(b.Context(), Config{Addresses: []string{address}, Logger: slog.New(slog.DiscardHandler)})
			if err != nil {
				b.Fatal(err)
			}
			defer p.Close()
			o, u, ys := p.Oracle(""), make([]float64, size), wiretest.Ys(1)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := o.Evaluate(b.Context(), u, ys); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

package format

import "testing"

func TestNumbers(t *testing.T) {
	for _, c := range [][2]string{
		{Number(0.00012345, 2), "1.2e-4"}, {Number(-1234.5, 3), "-1230"}, {Number(0.1+0.2, 14), "0.3"}, {Number(9.99e5, 2), "1e6"},
		{Number(4000500, 14), "4000500"}, {Measured(12.34567, 0.02), "12.346"}, {WithError(12.34567, 0.0234), "12.346 ± 0.023"},
		{Count(1234567), "1,234,567"}, {Percent(1e-5), "<0.1%"}, {Factor(2.54), "2.5"},
		{Point([]float64{500800.03, 4000601.04, 1e-13}, 2500), "(500800, 4000601, 0)"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

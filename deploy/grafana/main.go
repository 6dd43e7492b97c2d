// Grafana writes dashboards/sglscv.json. Run it in this folder: go run .
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

const (
	output    = "dashboards/sglscv.json"
	gridWidth = 24
)

// The uid is set in provisioning/datasources.
var datasource = common.DataSourceRef{Type: cog.ToPtr("prometheus"), Uid: cog.ToPtr("prometheus")}

func main() {
	content, err := render()
	if err == nil {
		err = os.WriteFile(output, content, 0o644)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func render() ([]byte, error) {
	//nolint:staticcheck // Grafana 12 provisions only this schema from files.
	board := dashboard.NewDashboardBuilder("SG-LSCV").
		Uid("sglscv").
		Readonly().
		Time("now-15m", "now").
		Refresh("5s").
		Tooltip(dashboard.DashboardCursorSyncCrosshair).
		WithVariable(dashboard.NewQueryVariableBuilder("run").
			Label("Run").
			Datasource(datasource).
			Query(dashboard.StringOrMap{String: cog.ToPtr("label_values(sglscv_run_info, run)")}).
			Refresh(dashboard.VariableRefreshOnTimeRangeChanged).
			Multi(true).
			IncludeAll(true).
			AllValue(".+"))
	id := uint32(0)
	for _, q := range questions {
		id++
		board.WithRow(dashboard.NewRowBuilder(q.title).Id(id))
		for _, p := range q.panels {
			id++
			board.WithPanel(p.builder().Id(id).Span(gridWidth / uint32(len(q.panels))))
		}
	}
	built, err := board.Build()
	if err != nil {
		return nil, err
	}
	content, err := json.MarshalIndent(built, "", "  ")
	return append(content, '\n'), err
}

func (p panel) builder() *timeseries.PanelBuilder {
	b := timeseries.NewPanelBuilder().
		Title(p.title).
		Description(p.reading).
		Datasource(datasource).
		Height(8).
		Unit(p.unit).
		LineWidth(2).
		ShowPoints(common.VisibilityModeNever).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).
			DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom).Calcs([]string{"lastNotNull"}))
	if p.unit == "sci" {
		// Without a number of decimals, Grafana prints this unit with all 17 digits.
		b.Decimals(map[axis]float64{logarithmic: 1, fitted: 4}[p.axis])
	}
	switch p.axis {
	case logarithmic:
		b.ScaleDistribution(common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(10))
	case fromZero:
		b.Min(0).AxisSoftMax(1)
	}
	for i, q := range p.queries {
		b.WithTarget(prometheus.NewDataqueryBuilder().RefId(string(rune('A' + i))).Expr(q.expression).LegendFormat(q.legend).Range())
	}
	return b
}

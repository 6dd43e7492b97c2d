package service

import (
	"context"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
	optimizerv1 "github.com/sglscv/sglscv/proto/sglscv/optimizer/v1"
)

// lastUniversalSetting is the number of the last field of Settings that every server reads.
const lastUniversalSetting = 16

func (handlers) ListSettings(context.Context, *optimizerv1.ListSettingsRequest) (*optimizerv1.ListSettingsResponse, error) {
	response := &optimizerv1.ListSettingsResponse{}
	fields := new(optimizerv1.Settings).ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		response.Fields = append(response.Fields, string(fields.Get(i).Name()))
	}
	return response, nil
}

// requireSettings refuses a server that would ignore one of the settings, and
// so solve another problem than the one asked for.
func (c *Client) requireSettings(ctx context.Context, s engine.Settings) error {
	if measure, err := risk.Parse(s.Risk); err == nil && measure.IsMean() {
		s.Risk = ""
	}
	// A service that does not know of levels uses none, and finds the same answer.
	s.Multilevel = ""
	var needed, known []string
	for field := range encodeSettings(s).ProtoReflect().Range {
		if field.Number() > lastUniversalSetting {
			needed = append(needed, string(field.Name()))
		}
	}
	if len(needed) == 0 {
		return nil
	}
	err := c.patiently(ctx, func(func()) error {
		response, err := c.api.ListSettings(ctx, &optimizerv1.ListSettingsRequest{})
		if status.Code(err) == codes.Unimplemented {
			return nil
		}
		known = response.GetFields()
		return err
	})
	needed = slices.DeleteFunc(needed, func(name string) bool { return slices.Contains(known, name) })
	if err != nil || len(needed) == 0 {
		return err
	}
	slices.Sort(needed)
	return spec.BadInput("the optimizer service at %s is too old for --%s, and would ignore it: upgrade the service, or use `optimizer run --oracle`",
		c.address, strings.ReplaceAll(strings.Join(needed, " and --"), "_", "-"))
}

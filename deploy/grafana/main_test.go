package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"testing"
)

func TestTheCommittedDashboardIsCurrent(t *testing.T) {
	want, err := render()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(output); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s is out of date (%v); go run . writes it", output, err)
	}
}

func TestScientificNotationHasItsDecimals(t *testing.T) {
	var board struct {
		Panels []struct {
			Title       string
			FieldConfig struct {
				Defaults struct {
					Unit     string
					Decimals int
				}
			}
		}
	}
	content, err := render()
	if err := errors.Join(err, json.Unmarshal(content, &board)); err != nil {
		t.Fatal(err)
	}
	found := 0
	for _, p := range board.Panels {
		if defaults := p.FieldConfig.Defaults; defaults.Unit == "sci" {
			found++
			if defaults.Decimals == 0 {
				t.Errorf("%s has no decimals", p.Title)
			}
		}
	}
	if found == 0 {
		t.Error("no panel uses the unit")
	}
}

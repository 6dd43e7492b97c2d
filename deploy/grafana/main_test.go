package main

import (
	"bytes"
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

//go:build linux

// Package cputime reads the clocks that stand still while other work has the processor.
package cputime

import "golang.org/x/sys/unix"

// Thread returns the CPU seconds of the calling thread, to which the caller has locked itself.
func Thread() float64 { return read(unix.CLOCK_THREAD_CPUTIME_ID) }

// Process returns the CPU seconds of the whole process.
func Process() float64 { return read(unix.CLOCK_PROCESS_CPUTIME_ID) }

func read(clock int32) float64 {
	var t unix.Timespec
	_ = unix.ClockGettime(clock, &t) // it fails only for an unknown clock
	return float64(t.Nano()) / 1e9
}

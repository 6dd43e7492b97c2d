package wire

import "time"

const (
	// DefaultMaxRequestBytes holds a control of 16 million entries.
	DefaultMaxRequestBytes = 128 << 20
	// MaxSamples is the most samples that one call may hold.
	MaxSamples = 1 << 16
	// MaxReplyNumbers is the most gradient entries that one call may ask for: 512 MiB.
	MaxReplyNumbers = 1 << 26
	// DefaultDrainTimeout is the time that open calls get when a server stops.
	DefaultDrainTimeout = 30 * time.Second
)

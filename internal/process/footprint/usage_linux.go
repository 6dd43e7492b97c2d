package footprint

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

// usage returns the bytes that the process has mapped and those that it holds, or zeros.
func usage() (mapped, resident int64) {
	text, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, 0
	}
	if _, err := fmt.Sscan(string(text), &mapped, &resident); err != nil {
		return 0, 0
	}
	return mapped * int64(os.Getpagesize()), resident * int64(os.Getpagesize())
}

// fromAddressSpace is what `ulimit -v` leaves for data: the runtime maps over a gigabyte that it never uses.
func fromAddressSpace() (uint64, error) {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err != nil || limit.Cur > math.MaxInt64 {
		return 0, errUnlimited
	}
	mapped, resident := usage()
	return uint64(max(1, int64(limit.Cur)-mapped+resident)), nil
}

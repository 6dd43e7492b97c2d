//go:build !linux

package footprint

func usage() (mapped, resident int64) { return 0, 0 }

func fromAddressSpace() (uint64, error) { return 0, errUnlimited }

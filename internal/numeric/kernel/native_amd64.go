//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func nativeSets() []Set {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		return []Set{{Width: 8, native: true}, {Width: 4, native: true}}
	}
	return []Set{{Width: 4, native: true}}
}

package sparse

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// mapPages takes large storage from the system. On the heap it would let as
// much garbage again pile up before a collection, and get no huge pages.
func (s *storage) mapPages(size int) bool {
	if 8*size < 4*hugePage {
		return false
	}
	pages, err := unix.Mmap(-1, 0, roundUp(8*size, hugePage), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return false
	}
	_ = unix.Madvise(pages, unix.MADV_HUGEPAGE) // Small pages are only slower.
	s.all = unsafe.Slice((*float64)(unsafe.Pointer(&pages[0])), size)
	unmap := func(pages []byte) { _ = unix.Munmap(pages) }
	cleanup := runtime.AddCleanup(s, unmap, pages)
	s.release = func() {
		cleanup.Stop()
		unmap(pages)
	}
	return true
}

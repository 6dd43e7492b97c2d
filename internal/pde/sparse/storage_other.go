//go:build !linux

package sparse

func (*storage) mapPages(int) bool { return false }

package heap

import "syscall"

const mapLazily = syscall.MAP_NORESERVE

// discard returns whole pages to the system, and reports whether they now read as zero.
func discard(memory []byte) bool { return syscall.Madvise(memory, syscall.MADV_DONTNEED) == nil }

// preferHugePages spares a large heap most of its page faults and TLB misses.
func preferHugePages(memory []byte) {
	_ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) // only advice
}

//go:build !linux

package heap

const mapLazily = 0

// discard keeps the pages: other systems do not promise zeros afterwards.
func discard([]byte) bool { return false }

func preferHugePages([]byte) {}

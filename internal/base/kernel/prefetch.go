package kernel

import "unsafe"

// Prefetch starts to bring count values into the cache, and does not wait for them. It reads none of them.
func Prefetch[T any](first *T, count int) {
	prefetch((*byte)(unsafe.Pointer(first)), count*int(unsafe.Sizeof(*first)))
}

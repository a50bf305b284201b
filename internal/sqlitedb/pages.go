package sqlitedb

import (
	"sync"

	"modernc.org/libc"
	"modernc.org/libc/sys/types"
)

// holdPages keeps a few megabytes mapped for SQLite's short-lived buffers. Its allocator gives a
// page back to the system the moment it is empty, and so maps and unmaps memory for each
// statement that writes several rows. One block that is never freed keeps a page.
var holdPages = sync.OnceFunc(func() {
	const pageSize, pagesPerSize = 64 << 10, 16
	tls := libc.NewTLS()
	defer tls.Close()
	held := map[uintptr]bool{}
	var spare []uintptr
	for size := 1 << 10; size <= 8<<10; size *= 2 {
		for range pagesPerSize * pageSize / size {
			block := libc.Xmalloc(tls, types.Size_t(size))
			if page := block / pageSize; held[page] {
				spare = append(spare, block)
			} else {
				held[page] = true
			}
		}
	}
	for _, block := range spare {
		libc.Xfree(tls, block)
	}
})

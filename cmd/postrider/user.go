package main

import (
	"os"
	"strconv"
)

// nameUser sets USER and HOME where they are unset. user.Current falls back on them for a user id that is not in
// /etc/passwd, as under systemd's DynamicUser or docker run --user, and the embedded Temporal does not start if it fails.
// It must run before any lookup of a user, since each of those calls user.Current, which remembers its failure.
func nameUser() {
	uid := os.Getuid()
	if uid < 0 {
		return // Windows
	}
	for name, value := range map[string]string{"USER": strconv.Itoa(uid), "HOME": "/nonexistent"} {
		if os.Getenv(name) == "" {
			_ = os.Setenv(name, value) // fails only for a malformed name or value
		}
	}
}

package main

import (
	"os"
	"os/user"
	"strconv"
)

// nameUser gives a user id that the system does not know, as under systemd's DynamicUser or docker run --user, a
// name and a home. Without both, user.Current fails, and the embedded Temporal does not start.
func nameUser() {
	uid := os.Getuid()
	if uid < 0 {
		return // Windows
	}
	id := strconv.Itoa(uid)
	// This is not user.Current, which would remember its failure.
	if _, err := user.LookupId(id); err == nil {
		return
	}
	for name, value := range map[string]string{"USER": id, "HOME": "/nonexistent"} {
		if os.Getenv(name) == "" {
			_ = os.Setenv(name, value) // fails only for a malformed name or value
		}
	}
}

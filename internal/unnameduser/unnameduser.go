// Package unnameduser lets the program run under a user id that is not in /etc/passwd, as with systemd's DynamicUser or
// docker run --user. Importing it sets USER and HOME where they are unset. For such an id user.Current needs both, and
// the embedded Temporal does not start if that fails.
//
// It cannot wait for main: user.Current remembers its first result, and the AWS SDK, which Temporal imports, calls it
// while it is initialized. Go initializes the packages that are ready in the order of their paths, so this one comes
// before os/user as long as it imports nothing that os/user does not.
package unnameduser

import (
	"os"
	"strconv"
)

func init() {
	uid := os.Getuid()
	if uid < 0 {
		return // Windows
	}
	setDefault("USER", strconv.Itoa(uid))
	setDefault("HOME", "/nonexistent")
}

func setDefault(name, value string) {
	if os.Getenv(name) == "" {
		_ = os.Setenv(name, value) // fails only for a malformed name or value
	}
}

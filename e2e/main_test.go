// Package e2e tests the built binary, with real Temporal, real Postgres and real receivers on loopback.
package e2e

import (
	"testing"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

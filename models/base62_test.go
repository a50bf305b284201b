package models_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/models"
)

func TestBase62KeepsAUUIDAndItsOrder(t *testing.T) {
	t.Parallel()
	anyUUID := rapid.Map(rapid.SliceOfN(rapid.Byte(), 16, 16), func(raw []byte) uuid.UUID { return uuid.UUID(raw) })
	rapid.Check(t, func(t *rapid.T) {
		a := anyUUID.Draw(t, "a")
		b := anyUUID.Draw(t, "b")
		require.Equal(t, a, models.ParseBase62(models.Base62(a)))
		require.Equal(t, bytes.Compare(a[:], b[:]), strings.Compare(models.Base62(a), models.Base62(b)))
	})
}

func TestBase62TextThatIsNoUUIDNamesNothing(t *testing.T) {
	t.Parallel()
	require.Equal(t, "000007n42DGM5Tflk9n8mt7Fhc7", models.Base62(uuid.Max))
	for _, text := range []string{"", "7n42DGM5Tflk9n8mt7Fhc7", "000007n42DGM5Tflk9n8mt7Fhc9", "1srOrx2ZWZBpBUvZwXKQmoEYga2", "0000000000000-0000000000001"} {
		require.Equal(t, uuid.Nil, models.ParseBase62(text), text)
	}
}

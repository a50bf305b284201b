package floodlog_test

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/floodlog"
)

// lines is a log's output, a line for each write.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	_, text, _ := strings.Cut(strings.TrimSpace(string(line)), "msg=")
	l <- text
	return len(line), nil
}

func (l lines) take() (taken []string) {
	synctest.Wait()
	for len(l) > 0 {
		taken = append(taken, <-l)
	}
	return taken
}

func TestAFloodIsSummedUpAndHidesNoOtherSubject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		output := make(lines, 100)
		log := floodlog.New(slog.New(slog.NewTextHandler(output, nil)), 2)
		write := func(subject string, n int) {
			for i := range n {
				log.Write(t.Context(), subject, slog.LevelWarn, subject, slog.Int("i", i))
			}
		}
		write("dead", 1000)
		write("other", 1)
		require.Equal(t, []string{"dead i=0", "dead i=1", "other i=0"}, output.take())
		time.Sleep(time.Minute)
		require.Equal(t, []string{"dead i=999 repeats=998"}, output.take())

		write("dead", 5)
		require.Empty(t, output.take())
		log.Flush()
		require.Equal(t, []string{"dead i=4 repeats=5"}, output.take())

		time.Sleep(time.Minute)
		require.Empty(t, output.take())
		write("dead", 1)
		require.Equal(t, []string{"dead i=0"}, output.take(), "a quiet minute ends the flood")
	})
}

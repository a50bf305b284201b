package profile

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Mistake is one thing wrong in a profile file.
type Mistake struct {
	// Line counts from 1.
	Line int
	// Text says what is wrong and how to mend it.
	Text string
}

// FileError holds the mistakes of a profile file, in the order of their lines.
type FileError struct {
	File     string
	Mistakes []Mistake
}

// Error gives each mistake a line of its own, as FILE:LINE: TEXT.
func (e *FileError) Error() string {
	lines := make([]string, len(e.Mistakes))
	for i, mistake := range e.Mistakes {
		lines[i] = fmt.Sprintf("%s:%d: %s", e.File, mistake.Line, mistake.Text)
	}
	return strings.Join(lines, "\n")
}

// suggest is the mend for an unknown word: the known one that it resembles, or else all of them.
func suggest[T ~string](word T, known []T) string {
	const longestWord = 64
	typed := strings.ToLower(string(word[:min(len(word), longestWord)]))
	var nearest T
	best := min(len(typed)/3+2, 4)
	for _, candidate := range known {
		if distance := levenshtein.ComputeDistance(typed, string(candidate)); distance < best {
			nearest, best = candidate, distance
		}
	}
	if nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "use one of " + join(known, ", ")
}

func join[T ~string](words []T, separator string) string {
	plain := make([]string, len(words))
	for i, word := range words {
		plain[i] = string(word)
	}
	return strings.Join(plain, separator)
}

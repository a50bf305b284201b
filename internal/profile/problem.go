package profile

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Problem is one thing wrong in a profile file.
type Problem struct {
	// Line counts from 1.
	Line int
	// Text says what is wrong and how to fix it.
	Text string
}

// FileError holds the problems of a profile file, in the order of their lines.
type FileError struct {
	File     string
	Problems []Problem
}

// Error gives each problem a line of its own, as FILE:LINE: TEXT.
func (e *FileError) Error() string {
	lines := make([]string, len(e.Problems))
	for i, problem := range e.Problems {
		lines[i] = fmt.Sprintf("%s:%d: %s", e.File, problem.Line, problem.Text)
	}
	return strings.Join(lines, "\n")
}

// suggest returns a hint for an unknown word: the known word that it resembles, or else a list of them all.
func suggest[T ~string](word T, known []T) string {
	const longestWord = 64
	typed := strings.ToLower(string(word[:min(len(word), longestWord)]))
	var nearest T
	best := min(len(typed)/3+2, 4)
	for _, candidate := range known {
		if distance := levenshtein.ComputeDistance(typed, string(candidate)); distance < best {
			nearest = candidate
			best = distance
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

package expr

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// For the race detector. Each round has a new language, since only its first use is at risk.
func TestANewLanguageChecksRightAndWrongExpressionsAtOnce(t *testing.T) {
	t.Parallel()
	for range 20 {
		language, err := newLanguage()
		require.NoError(t, err)
		var checks sync.WaitGroup
		for expr, valid := range map[string]bool{
			`data.items.all(i, i.n > 1)`: true,
			`data.items.map(i, i.n)`:     true,
			`data.items.map(i, j.n)`:     false,
			`dta.items`:                  false,
		} {
			parsed, issues := language.env.Parse(expr)
			require.NoError(t, issues.Err())
			checks.Go(func() {
				_, issues := language.env.Check(parsed)
				assert.Equal(t, valid, issues.Err() == nil, expr)
			})
		}
		checks.Wait()
	}
}

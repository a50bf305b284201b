package routing

import (
	"net/url"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/models"
)

var catalog = []string{
	"kyc.approved", "kyc.document.rejected", "kycx.done", "order.created", "endpoint.created", models.NoticeEndpointDisabled,
}

func TestAPatternMatchesItsEventTypes(t *testing.T) {
	t.Parallel()
	for pattern, want := range map[string][]string{
		"*":                 catalog[:5],
		"kyc.*":             {"kyc.approved", "kyc.document.rejected"},
		"kyc.document.*":    {"kyc.document.rejected"},
		"order.created":     {"order.created"},
		"endpoint.*":        {"endpoint.created"},
		"endpoint.disabled": {"endpoint.disabled"},
		"kyc":               {}, "kyc*": {}, "KYC.*": {}, "order.created.*": {}, "": {},
	} {
		got := slices.DeleteFunc(slices.Clone(catalog), func(name string) bool { return !Subscribed([]string{pattern}, name) })
		assert.Equal(t, want, got, pattern)
	}
	assert.False(t, Subscribed(nil, "order.created"))
}

func TestAPrefixMayEndInAnySeparator(t *testing.T) {
	t.Parallel()
	names := []string{"TRANSACTION_CREATED", "TRANSACTION_COMPLETED", "TRANSACTIONS_LISTED", "order:paid", "line-item.added"}
	for pattern, want := range map[string][]string{"TRANSACTION_*": names[:2], "order:*": names[3:4], "line-*": names[4:]} {
		_, err := CheckPatterns([]string{pattern}, names)
		require.NoError(t, err)
		got := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !Subscribed([]string{pattern}, name) })
		assert.Equal(t, want, got, pattern)
	}
	for _, pattern := range []string{"TRANSACTION", "TRANSACTION_", "TRANSACTION.*", "transaction_*", "TRANSACTION*", "_*"} {
		_, err := CheckPatterns([]string{pattern}, names)
		assert.ErrorContains(t, err, `"TRANSACTION_*"`, pattern)
	}
}

func TestTheExamplePrefixIsFromTheCatalog(t *testing.T) {
	t.Parallel()
	assert.Equal(t, "credit_memo.*", ExamplePrefix([]string{"a.b", "credit_memo.created", "credit_memo.updated"}))
	assert.Empty(t, ExamplePrefix([]string{"ping", models.NoticeEndpointDisabled}))
}

func TestPatternsAheadOfTheCatalogMustStillBeWellSpelled(t *testing.T) {
	t.Parallel()
	clean, err := CleanPatterns([]string{" invoice.paid", "refund.*", "invoice.paid"}, nil)
	require.NoError(t, err)
	assert.Equal(t, []string{"invoice.paid", "refund.*"}, clean)
	for _, pattern := range []string{"", "a b", "a*", ".*", "a..*", "a.*.*", "a/*"} {
		_, err := CleanPatterns([]string{pattern}, nil)
		assert.Error(t, err, pattern)
	}
}

func TestPatternsAreTrimmedAndDeduplicated(t *testing.T) {
	t.Parallel()
	clean, err := CheckPatterns([]string{" order.created\n", "kyc.*", "order.created", "*"}, catalog)
	require.NoError(t, err)
	assert.Equal(t, []string{"order.created", "kyc.*", "*"}, clean)

	clean, err = CheckPatterns(nil, catalog)
	require.NoError(t, err)
	assert.Equal(t, []string{}, clean)

	_, err = CheckPatterns(make([]string, MaxPatterns+1), catalog)
	assert.ErrorContains(t, err, "at most 1000")
}

func TestAWrongPatternIsExplained(t *testing.T) {
	t.Parallel()
	for pattern, want := range map[string]string{
		"kyc.aproved":   `did you mean "kyc.approved"\?$`,
		"ORDER_CREATED": `did you mean "order.created"\?$`,
		"kyc":           `did you mean "kyc.\*"\?$`,
		"ordre.*":       `did you mean "order.\*"\?$`,
		"weather.storm": `not an event type of the catalog$`,
		"weather.*":     `matches no event type of the catalog$`,
		"kyc*":          "a star can only",
		"*.created":     "a star can only",
		"kyc\r\nX":      `cannot contain '\\r'`,
		" ":             "empty",
	} {
		_, err := CheckPatterns([]string{pattern}, catalog)
		require.Error(t, err, pattern)
		assert.Regexp(t, want, err.Error())
	}
}

func TestTypeNamesAreSafeInHeadersAndPaths(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"a", "Order_v2.line-item:added", strings.Repeat("a", MaxTypeNameBytes)} {
		require.NoError(t, CheckTypeName(name))
	}
	for _, name := range []string{"", ".", "..", "a.", "a..b", "a b", "a/b", "a%2f", "a\n", "a*", "é", "\xff", strings.Repeat("a", MaxTypeNameBytes+1)} {
		assert.Error(t, CheckTypeName(name), name)
	}
	for _, name := range []string{"a b", "a/b", "請求書.paid"} {
		assert.ErrorContains(t, CheckTypeName(name), "because names go unescaped into HTTP headers and URL paths", name)
	}
}

func TestScreenSaysWhyAnEventIsFiltered(t *testing.T) {
	t.Parallel()
	org := &models.Organization{Audiences: []string{"banks"}}
	for eventType, want := range map[*models.EventType]models.FilterReason{
		nil:                                   models.FilteredUnknown,
		{Retired: true, Internal: true}:       models.FilteredUnknown,
		{Internal: true, Audience: "brokers"}: models.FilteredInternal,
		{Audience: "brokers"}:                 models.FilteredAudience,
		{Audience: "banks"}:                   "",
		{}:                                    "",
	} {
		assert.Equal(t, want, Screen(org, eventType))
	}
}

func FuzzPatterns(f *testing.F) {
	for _, pattern := range []string{"*", " kyc.* ", "kyc.approved", ".*", "kyc.*.*", "kyc.aproved", "endpoint.*", "\xff"} {
		f.Add(pattern, "kyc.approved")
	}
	f.Fuzz(func(t *testing.T, pattern, name string) {
		known := slices.Clone(catalog)
		if CheckTypeName(name) == nil {
			require.Equal(t, name, url.PathEscape(name))
			require.True(t, Subscribed([]string{name}, name))
			known = append(known, name)
		}
		require.Equal(t, pattern == models.NoticeEndpointDisabled, Subscribed([]string{pattern}, models.NoticeEndpointDisabled))

		clean, err := CheckPatterns([]string{pattern, pattern}, known)
		if err != nil {
			require.True(t, utf8.ValidString(err.Error()) && len(err.Error()) < 600, err.Error())
			if _, suggestion, found := strings.Cut(err.Error(), `did you mean "`); found {
				_, err = CheckPatterns([]string{strings.TrimSuffix(suggestion, `"?`)}, known)
				require.NoError(t, err)
			}
			return
		}
		require.Equal(t, []string{strings.TrimSpace(pattern)}, clean)
		require.True(t, slices.ContainsFunc(known, func(name string) bool { return Subscribed(clean, name) }))
	})
}

package profile_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
)

func validate(t *testing.T, schema, value []byte) error {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(schema))
	require.NoError(t, err)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	require.NoError(t, compiler.AddResource("test:///schema", document))
	compiled, err := compiler.Compile("test:///schema")
	require.NoError(t, err)
	instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(value))
	require.NoError(t, err)
	return compiled.Validate(instance)
}

func TestCatalogsAreWhole(t *testing.T) {
	t.Parallel()
	// Each count is of the types with one "group/source/audience".
	for name, want := range map[string]map[string]int{
		"rialto": {"KYC/rialto.identity/": 6, "Accreditation/rialto.identity/": 6, "Subscription/rialto.issuance/": 10},
		"rialto-bridge": {
			"Transactions//": 5, "Bank accounts//": 4, "Blockchain wallets//": 4, "Clients//client_account_manager": 6,
		},
		"custody":  {"Transactions//": 2, "Wallets//": 1, "Balances//": 1},
		"rillet":   {"Invoice//": 2, "Customer//": 2, "Credit memo//": 2},
		"fractal":  {"Offerings//": 1, "Subscriptions//": 1, "Investors//": 1, "Distributions//": 1},
		"standard": {},
		"svix":     {},
	} {
		got := map[string]int{}
		for _, kind := range load(t, name).Catalog {
			got[kind.Group+"/"+kind.Source+"/"+kind.Audience]++
			assert.NotEmpty(t, kind.Description, kind.Name)
			assert.False(t, kind.Internal, kind.Name)
		}
		assert.Equal(t, want, got, name)
	}
}

func TestEverySchemaAcceptsItsExample(t *testing.T) {
	t.Parallel()
	for _, name := range profile.Names() {
		for _, kind := range load(t, name).Catalog {
			var schema struct {
				Properties map[string]map[string]json.RawMessage `json:"properties"`
				Examples   []json.RawMessage                     `json:"examples"`
			}
			require.NoError(t, json.Unmarshal(kind.Schema, &schema))
			require.Len(t, schema.Examples, 1, kind.Name)
			require.NoError(t, validate(t, kind.Schema, schema.Examples[0]), kind.Name)
			require.NotEmpty(t, schema.Properties, kind.Name)
			for field, property := range schema.Properties {
				// A comma in an unquoted description would cut it short.
				assert.Regexp(t, `\."$`, string(property["description"]), "%s: %s", kind.Name, field)
				assert.Error(t, validate(t, kind.Schema, withField(t, schema.Examples[0], field, `7`)), field)
			}
		}
	}
}

func TestCustodyTransactionsAllowNullsAndMoreFields(t *testing.T) {
	t.Parallel()
	for _, kind := range load(t, "custody").Catalog[:2] {
		var schema struct {
			Examples []json.RawMessage `json:"examples"`
		}
		require.NoError(t, json.Unmarshal(kind.Schema, &schema))
		for _, c := range []struct {
			field, value string
			valid        bool
		}{
			{"networkFee", `null`, true},
			{"extra", `1`, true},
			{"amount", `null`, false},
			{"amount", `"1,5"`, false},
			{"status", `"Lost"`, false},
		} {
			err := validate(t, kind.Schema, withField(t, schema.Examples[0], c.field, c.value))
			assert.Equal(t, c.valid, err == nil, "%s: %s is %s", kind.Name, c.field, c.value)
		}
	}
}

func withField(t *testing.T, object []byte, field, value string) []byte {
	t.Helper()
	var fields map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(object, &fields))
	fields[field] = json.RawMessage(value)
	changed, err := json.Marshal(fields)
	require.NoError(t, err)
	return changed
}

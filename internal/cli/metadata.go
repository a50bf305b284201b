package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// addOwnFieldFlags adds the flags for what the platform keeps on an organization or an endpoint.
func addOwnFieldFlags(command *cobra.Command, externalID **string, metadata *map[string]string) {
	f := command.Flags()
	f.Var(optional(externalID, "id", asText), "external-id", "the platform's own id for it")
	f.Var(metadataFlag(metadata), "metadata", "an entry; repeat the flag for each one; together they replace the existing metadata")
}

// metadataFlag makes a map that is empty and not nil when it is given empty.
func metadataFlag(metadata *map[string]string) parsedFlag {
	return parsedFlag{"key=value", func(text string) error {
		if *metadata == nil {
			*metadata = map[string]string{}
		}
		if text == "" {
			return nil
		}
		key, value, ok := strings.Cut(text, "=")
		if !ok || key == "" {
			return errors.New("must look like key=value")
		}
		if _, twice := (*metadata)[key]; twice {
			return fmt.Errorf("the key %q is given twice", key)
		}
		(*metadata)[key] = value
		return nil
	}}
}

func metadataFields(metadata map[string]string) []field {
	var fields []field
	for _, key := range slices.Sorted(maps.Keys(metadata)) {
		fields = append(fields, field{"Metadata", key + "=" + metadata[key]})
	}
	return fields
}

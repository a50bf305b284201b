package store

import (
	"bytes"
	"encoding/json"
	"strings"
)

// hasText reports whether JSON has text, either as it is written or in a string once its escapes are read.
// Publishers differ in what they escape: Zoë may be stored as Zo\u00eb, and a/b as a\/b.
func hasText(data []byte, text string) bool {
	if bytes.Contains(data, []byte(text)) {
		return true
	}
	if !bytes.ContainsRune(data, '\\') {
		return false
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber() // a number too large for a float would end the search
	for {
		token, err := decoder.Token()
		if err != nil {
			return false // the end, since data was checked when it was published
		}
		if value, isString := token.(string); isString && strings.Contains(value, text) {
			return true
		}
	}
}

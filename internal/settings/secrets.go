package settings

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/textenc"
)

// FileSuffix ends the name of the flag that names a secret's file.
const FileSuffix = "-file"

const (
	// secretAnnotation is on the flag of a secret's file, and holds the name of the secret's own flag.
	secretAnnotation = "secret"
	// maxSecretBytes stops the reading of something that is no secret, such as a device or a log.
	maxSecretBytes = 64 << 10
)

// AddFileFlags gives each of the secrets that flags has a second flag, which names a file that holds its value.
func AddFileFlags(flags *pflag.FlagSet, secrets []string) {
	for _, name := range secrets {
		if flags.Lookup(name) != nil {
			flags.String(name+FileSuffix, "", "`file` that holds --"+name)
			flags.Lookup(name + FileSuffix).Annotations = map[string][]string{secretAnnotation: {name}}
		}
	}
}

// secretPair is the two flags that can give one secret.
type secretPair struct{ value, file *pflag.Flag }

func secretPairs(flags *pflag.FlagSet) []secretPair {
	var pairs []secretPair
	flags.VisitAll(func(flag *pflag.Flag) {
		if names, ok := flag.Annotations[secretAnnotation]; ok {
			pairs = append(pairs, secretPair{value: flags.Lookup(names[0]), file: flag})
		}
	})
	return pairs
}

// givenFlags returns the names of the flags that a place of lower precedence must leave alone.
// A secret that was given in one way is not also taken from there in the other.
func givenFlags(flags *pflag.FlagSet) map[string]bool {
	given := map[string]bool{}
	flags.VisitAll(func(flag *pflag.Flag) { given[flag.Name] = flag.Changed })
	for _, pair := range secretPairs(flags) {
		either := pair.value.Changed || pair.file.Changed
		given[pair.value.Name] = either
		given[pair.file.Name] = either
	}
	return given
}

// load gives the secret its file's content, if a file was named.
func (p secretPair) load() error {
	if !p.file.Changed {
		return nil
	}
	source := Describe(p.file.Name)
	list, isList := p.value.Value.(pflag.SliceValue)
	read := ReadSecret
	current := p.value.Value.String()
	if isList {
		read = readSecretList
		current = strings.Join(list.GetSlice(), ",")
	}
	secret, err := read(p.file.Value.String())
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", source, err)
	case !p.value.Changed:
		return set(p.value, source, secret)
	case strings.TrimSpace(current) != secret:
		return fmt.Errorf("%s and %s are both set, and differ; keep one", Describe(p.value.Name), source)
	default:
		return nil // A start script may have copied the file into the variable.
	}
}

// ReadSecret returns the one line of a file, without the white space around it. A file that is empty is an error.
func ReadSecret(path string) (string, error) {
	text, err := readText(path)
	if err != nil {
		return "", err
	}
	if strings.ContainsAny(text, "\r\n") {
		return "", fmt.Errorf("%s has several lines; it must hold the value alone", path)
	}
	return text, nil
}

// readSecretList returns the values in a file, which has one on each line or commas between them, as a flag takes them.
func readSecretList(path string) (string, error) {
	text, err := readText(path)
	if err != nil {
		return "", err
	}
	return strings.Join(strings.Fields(strings.ReplaceAll(text, ",", " ")), ","), nil
}

func readText(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) && mayBeSecret(path) {
		return "", errors.New("there is no such file; give a file's path, not the secret itself")
	}
	if err != nil {
		return "", err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxSecretBytes+1))
	if err != nil {
		return "", err
	}
	if len(raw) > maxSecretBytes {
		return "", fmt.Errorf("%s is too large to be a secret", path)
	}
	decoded, err := textenc.Decode(raw, "")
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	text := strings.TrimSpace(string(decoded))
	if text == "" {
		return "", fmt.Errorf("%s is empty", path)
	}
	return text, nil
}

// mayBeSecret reports whether a path looks like a URL, a key or a token, which must stay out of the log.
func mayBeSecret(path string) bool {
	return strings.Contains(path, "://") || strings.HasSuffix(path, "=") || !strings.ContainsAny(path, `/\`)
}

// SuspectSecrets returns a warning for each secret that looks mangled on its way here. None shows the secret.
func SuspectSecrets(flags *pflag.FlagSet) []string {
	var warnings []string
	for _, pair := range secretPairs(flags) {
		if !pair.value.Changed {
			continue
		}
		values := []string{pair.value.Value.String()}
		if list, ok := pair.value.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		name := pair.value.Name
		if pair.file.Changed {
			name = pair.file.Name
		}
		for _, value := range values {
			if flaw := flawOf(value); flaw != "" {
				warnings = append(warnings, Describe(name)+" "+flaw)
			}
		}
	}
	return warnings
}

func flawOf(secret string) string {
	trimmed := strings.TrimSpace(secret)
	switch {
	case trimmed == "":
		return "is set, but blank"
	case trimmed != secret:
		return "has white space around its value"
	case len(secret) > 1 && strings.ContainsAny(secret[:1], `"'`) && secret[0] == secret[len(secret)-1]:
		return "has quotes around its value, which count as part of it"
	case strings.HasPrefix(secret, "${"), strings.HasPrefix(secret, "$("), strings.HasPrefix(secret, "{{"):
		return "holds a placeholder that was not filled in"
	case strings.HasPrefix(secret, "Bearer "):
		return `starts with "Bearer ", which belongs in the header and not in the value`
	case strings.HasPrefix(secret, Variable("")):
		return "starts with a variable's name; give the value alone"
	case strings.HasPrefix(secret, "/") && exists(secret):
		return "is a file's path, which is taken as the value; to read a file, use the setting that ends in _FILE"
	default:
		return ""
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

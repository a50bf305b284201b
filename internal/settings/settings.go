// Package settings owns how the server's flags get their values: from the command line, an environment variable
// or a YAML file, in that order of precedence. It also has the parsers of those values.
package settings

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/routing"
)

// ConfigFlag names the flag that names the file.
const ConfigFlag = "config"

// Variable returns the environment variable of a flag.
func Variable(flag string) string {
	return "POSTRIDER_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// Describe names a setting in a message, by its flag and its variable.
func Describe(flag string) string { return "--" + flag + " (" + Variable(flag) + ")" }

// Apply gives each flag that the command line left out its variable's value, or else the file's. It then reads
// the secrets that are in files of their own. known names the flags of all commands, so that they can share one file.
func Apply(flags *pflag.FlagSet, known []string, getenv func(string) string) error {
	var err error
	given := givenFlags(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		value := getenv(Variable(flag.Name))
		if err == nil && !given[flag.Name] && value != "" && flag.Name != "help" {
			err = set(flag, Variable(flag.Name), value)
		}
	})
	if err != nil {
		return err
	}
	if path := flags.Lookup(ConfigFlag).Value.String(); path != "" {
		if err := applyFile(flags, known, path); err != nil {
			return err
		}
	}
	for _, pair := range secretPairs(flags) {
		if err := pair.load(); err != nil {
			return err
		}
	}
	return nil
}

func set(flag *pflag.Flag, source, value string) error {
	flag.Changed = true
	err := flag.Value.Set(strings.TrimSpace(value))
	if err == nil {
		return nil
	}
	if form, plain := map[string]string{"bool": "true or false", "int": "a whole number"}[flag.Value.Type()]; plain {
		err = errors.New("must be " + form)
	}
	return fmt.Errorf("%s: %w", source, err)
}

// Misspelt returns a warning for each variable in environ that resembles a setting's. It is not an
// error, because Kubernetes fills the environment with variables named after our own service.
func Misspelt(environ, known []string) []string {
	variables := make([]string, len(known))
	for i, flag := range known {
		variables[i] = strings.TrimPrefix(Variable(flag), Variable(""))
	}
	var warnings []string
	for _, entry := range environ {
		name, _, _ := strings.Cut(entry, "=")
		if rest, ours := strings.CutPrefix(name, Variable("")); ours && !slices.Contains(variables, rest) {
			if plain, ok := strings.CutSuffix(rest, "_FILE"); ok && slices.Contains(variables, plain) {
				warnings = append(warnings, fmt.Sprintf("%s is not a setting, since only secrets come from files; use %s", name, Variable(plain)))
			} else if near := routing.Nearest(rest, variables); near != "" {
				warnings = append(warnings, fmt.Sprintf("%s is not a setting; did you mean %s?", name, Variable(near)))
			}
		}
	}
	return warnings
}

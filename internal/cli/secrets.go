package cli

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/settings"
)

// givenToken returns the token that the flag named direct gives, or else a variable, directly or in a file. There may be none.
func givenToken(cmd *cobra.Command, direct string) (string, error) {
	inFile := direct + settings.FileSuffix
	token, tokenErr := setting(cmd, direct)
	path, pathErr := setting(cmd, inFile)
	switch directFlag, fileFlag := cmd.Flag(direct).Changed, cmd.Flag(inFile).Changed; {
	case directFlag && !fileFlag:
		return token, tokenErr
	case fileFlag && !directFlag:
		token = ""
	case tokenErr != nil:
		return "", tokenErr
	}
	if pathErr != nil {
		return "", pathErr
	}
	return secretOrFile(token, path, settings.Describe(direct), settings.Describe(inFile))
}

// secretVariable returns the secret in a variable, or in the file that its _FILE variable names. There may be none.
func secretVariable(name string) (string, error) {
	return secretOrFile(os.Getenv(name), os.Getenv(name+"_FILE"), name, name+"_FILE")
}

func secretOrFile(secret, path, secretName, pathName string) (string, error) {
	if path == "" {
		return secret, nil
	}
	stored, err := settings.ReadSecret(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", pathName, err)
	}
	if secret != "" && strings.TrimSpace(secret) != stored {
		return "", fmt.Errorf("%s and %s are both set, and differ; keep one", secretName, pathName)
	}
	return stored, nil
}

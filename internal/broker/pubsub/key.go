package pubsub

import (
	"encoding/json"
	"errors"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"

	"github.com/postrider-dev/postrider/models"
)

const (
	// audience serves the regional servers too.
	audience = "https://pubsub.googleapis.com/"
	// maxKeyBytes is three times what Google's files have. It bounds the time that signing takes.
	maxKeyBytes = 8 << 10
)

func checkAuth(auth models.Auth) error {
	_, err := customerTokens(auth)
	return err
}

// customerTokens signs tokens with a service account's key, so it asks no server for them, whatever URLs the file has.
// Google's other types of credentials name files to read, programs to run and servers to call, and are refused.
func customerTokens(auth models.Auth) (oauth2.TokenSource, error) {
	var file struct {
		Type  string `json:"type"`
		Email string `json:"client_email"`
	}
	err := json.Unmarshal([]byte(auth.Credentials), &file)
	switch {
	case err != nil || len(auth.Credentials) > maxKeyBytes:
		return nil, errors.New("the credentials must be the JSON key of a service account, of at most 8 KiB")
	case file.Type != "service_account":
		return nil, errors.New(`the credentials must have the type "service_account"; no other is accepted`)
	case file.Email == "":
		return nil, errors.New("the credentials have no client_email")
	}
	tokens, err := google.JWTAccessTokenSourceFromJSON([]byte(auth.Credentials), audience)
	if err != nil {
		// Google's error may quote the key.
		return nil, errors.New("the credentials have no private_key that is an RSA key in PEM")
	}
	return tokens, nil
}

package models

import "github.com/google/uuid"

// AuthField describes one text field of [Auth], for what checks, masks, audits or asks for it.
type AuthField struct {
	// Name is the field's name in JSON, and Label its name in a form.
	Name, Label string
	// Secret fields are never shown again. File fields hold several lines.
	Secret, File, Optional bool
	// In returns the field's place in an Auth.
	In func(*Auth) *string
}

// BrokerAuthTypes returns the types of authentication that only brokers take.
func BrokerAuthTypes() []AuthType {
	return []AuthType{AuthPassword, AuthToken, AuthNATSCredentials, AuthAWSKeys, AuthAWSRole, AuthServiceAccount}
}

// BrokerFields returns the fields that a user gives for one of [BrokerAuthTypes], and nil for any other type.
func (t AuthType) BrokerFields() []AuthField {
	credentials := func(a *Auth) *string { return &a.Credentials }
	switch t {
	case AuthPassword:
		return []AuthField{
			{Name: "username", Label: "User name", In: func(a *Auth) *string { return &a.Username }},
			{Name: "password", Label: "Password", Secret: true, In: func(a *Auth) *string { return &a.Password }},
		}
	case AuthToken:
		return []AuthField{{Name: "token", Label: "Token", Secret: true, In: func(a *Auth) *string { return &a.Token }}}
	case AuthNATSCredentials:
		return []AuthField{{Name: "credentials", Label: "Credentials file", Secret: true, File: true, In: credentials}}
	case AuthAWSKeys:
		return []AuthField{
			{Name: "access_key_id", Label: "Access key ID", In: func(a *Auth) *string { return &a.AccessKeyID }},
			{Name: "secret_access_key", Label: "Secret access key", Secret: true, In: func(a *Auth) *string { return &a.SecretAccessKey }},
			{Name: "session_token", Label: "Session token", Secret: true, Optional: true, In: func(a *Auth) *string { return &a.SessionToken }},
		}
	case AuthAWSRole:
		return []AuthField{{Name: "role_arn", Label: "Role ARN", In: func(a *Auth) *string { return &a.RoleARN }}}
	case AuthServiceAccount:
		return []AuthField{{Name: "credentials", Label: "Service account key (JSON)", Secret: true, File: true, In: credentials}}
	default:
		return nil
	}
}

// Secrets returns the places of the fields that are never shown again.
func (a *Auth) Secrets() []*string {
	secrets := []*string{&a.ClientSecret, &a.PrivateKey}
	for _, field := range a.Type.BrokerFields() {
		if field.Secret {
			secrets = append(secrets, field.In(a))
		}
	}
	return secrets
}

// AWSExternalID is the external id with which an organization's roles are assumed. No customer
// can choose it, so none can have a role assumed that trusts Postrider on another's behalf.
func AWSExternalID(org uuid.UUID) string { return "postrider-" + org.String() }

// Package models holds the stored records and the rules for a delivery's status.
package models

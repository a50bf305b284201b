// Package models owns the types of the stored records, and the rules for a delivery's status.
package models

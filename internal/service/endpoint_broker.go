package service

import (
	"github.com/postrider-dev/postrider/internal/destination"
)

// Brokers describes the kinds of destination, besides webhooks, that the operator has turned on.
func (s *Service) Brokers() []destination.Description {
	var described []destination.Description
	for _, kind := range s.config.Destinations[1:] {
		described = append(described, kind.Describe())
	}
	return described
}

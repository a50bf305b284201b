// Package sqs owns Amazon SQS, with its FIFO queues, as a destination and as a source. A queue is sqs://REGION/ACCOUNT/NAME.
package sqs

import (
	"errors"
	"net/url"
	"regexp"

	"github.com/postrider-dev/postrider/internal/broker/awsclient"
)

const scheme = "sqs"

var pathPattern = regexp.MustCompile(`^/\d{12}/[\w-]{1,80}(\.fifo)?$`)

func checkURL(address *url.URL) error {
	if !pathPattern.MatchString(address.Path) {
		return errors.New("the URL must name an account and a queue, as in sqs://eu-west-1/123456789012/orders")
	}
	return awsclient.CheckRegion(address.Host)
}

// queueURL is how requests name a queue. It does not decide where they are sent. endpoint is nil for AWS itself.
func queueURL(address, endpoint *url.URL) string {
	if endpoint != nil {
		return endpoint.String() + address.Path
	}
	return "https://sqs." + address.Host + ".amazonaws.com" + address.Path
}

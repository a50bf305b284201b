package sqs

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"github.com/postrider-dev/postrider/internal/destination"
)

const (
	maxAttributes = 10
	maxNameBytes  = 256
	// overflowName is the attribute that holds, as a JSON object, the headers that have none of their own.
	overflowName = "postrider-headers"
)

var (
	namePattern     = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)
	reservedPattern = regexp.MustCompile(`^(aws|amazon)\.`)
)

// attributesOf gives each header an attribute, as far as SQS allows.
func attributesOf(message destination.Message) (map[string]types.MessageAttributeValue, error) {
	headers := message.Attributes()
	names := slices.DeleteFunc(byPriority(headers, message), func(name string) bool { return !allowed(name, headers[name]) })
	if len(names) < len(headers) || len(names) > maxAttributes {
		names = names[:min(len(names), maxAttributes-1)]
	}
	attributes := map[string]types.MessageAttributeValue{}
	for _, name := range names {
		attributes[name] = text(headers[name])
		delete(headers, name)
	}
	if len(headers) > 0 {
		rest, err := json.Marshal(headers)
		if err != nil {
			return nil, fmt.Errorf("encoding the headers: %w", err)
		}
		attributes[overflowName] = text(string(rest))
	}
	return attributes, nil
}

// byPriority puts the endpoint's own headers last, so that adding one does not move the signature.
func byPriority(headers map[string]string, message destination.Message) []string {
	isOwn := map[string]bool{}
	for name := range message.Endpoint.Credentials.Headers {
		isOwn[strings.ToLower(name)] = true
	}
	var first, last []string
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if isOwn[name] {
			last = append(last, name)
		} else {
			first = append(first, name)
		}
	}
	return append(first, last...)
}

func allowed(name, value string) bool {
	return value != "" && name != overflowName && len(name) <= maxNameBytes && namePattern.MatchString(name) && !reservedPattern.MatchString(name)
}

func text(value string) types.MessageAttributeValue {
	return types.MessageAttributeValue{DataType: aws.String("String"), StringValue: &value}
}

// Package s3 owns Amazon S3, and the stores that speak its protocol, as a destination: s3://BUCKET/PREFIX?region=REGION.
package s3

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/awsclient"
	"github.com/postrider-dev/postrider/internal/destination"
)

const (
	regionParameter = "region"
	contentType     = "content-type"
	// maxPrefixBytes leaves room for the rest of a key, which may have 1,024.
	maxPrefixBytes = 900
)

// Destination stores each delivery as one object, with the headers as its metadata.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: "s3", Name: "Amazon S3", Auth: awsclient.AuthTypes(), NeedsAuth: true,
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Bucket", Example: "acme-events"},
			{Name: destination.FieldPath, Label: "Prefix", Example: "webhooks", Optional: true},
			{Name: regionParameter, Label: "Region", Example: "eu-west-1"},
		},
	},
	Cloud: true, CheckURL: checkURL, CheckAuth: awsclient.CheckAuth, Open: open,
}

var bucketPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$`)

func checkURL(address *url.URL) error {
	prefix := strings.TrimSuffix(address.Path, "/")
	switch {
	case !bucketPattern.MatchString(address.Host):
		return errors.New("the URL's bucket must have 3 to 63 small letters, digits, dots and hyphens; another server than AWS's goes in the parameter endpoint")
	case len(prefix) > maxPrefixBytes:
		return errors.New("the URL's prefix is longer than 900 bytes")
	case prefix != "" && path.Clean(prefix) != prefix:
		return errors.New(`the URL's prefix has a part that is empty, "." or ".."`)
	default:
		return awsclient.CheckRegion(address.Query().Get(regionParameter))
	}
}

type sender struct {
	client         *s3.Client
	bucket, prefix string
}

func open(ctx context.Context, target *broker.Target) (broker.Client, error) {
	config, err := awsclient.Config(ctx, target, target.URL.Query().Get(regionParameter))
	if err != nil {
		return nil, err
	}
	client := s3.NewFromConfig(config, func(o *s3.Options) {
		// Many other stores have no host name for each bucket, and no checksum but MD5.
		o.UsePathStyle = target.Endpoint != nil
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
	})
	return &sender{client: client, bucket: target.URL.Host, prefix: strings.Trim(target.URL.Path, "/")}, nil
}

func (s *sender) Send(ctx context.Context, message destination.Message) error {
	// Every attempt of a delivery has the same key, so a repeat replaces the object.
	key := path.Join(s.prefix, message.Event.Timestamp.UTC().Format("2006/01/02"), message.DeliveryID.String()+".json")
	checksum := md5.Sum(message.Body)
	input := &s3.PutObjectInput{
		Bucket: &s.bucket, Key: &key, Body: bytes.NewReader(message.Body), Metadata: message.Attributes(),
		ContentMD5: aws.String(base64.StdEncoding.EncodeToString(checksum[:])),
	}
	if value, found := input.Metadata[contentType]; found {
		input.ContentType = &value
		delete(input.Metadata, contentType)
	}
	stored, err := s.client.PutObject(ctx, input)
	if err != nil {
		return awsclient.Explain(err, len(message.Body))
	}
	if aws.ToString(stored.ETag) == "" {
		return awsclient.ErrNoReceipt
	}
	return nil
}

// Close has nothing to do: the connections are the target's.
func (*sender) Close() {}

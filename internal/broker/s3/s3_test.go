package s3_test

import (
	"io"
	"maps"
	"testing"
	"time"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/broker/cloudtest"
	"github.com/postrider-dev/postrider/internal/broker/s3"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

type server struct {
	*testkit.MinIO
	client *awss3.Client
}

func (s server) url(place string) string {
	return "s3://" + place + "?region=" + cloudtest.Region + "&endpoint=" + s.URL()
}

// newBucket's messages have their objects' keys as Key.
func (s server) newBucket(t *testing.T) brokertest.Queue {
	bucket := uuid.NewString()
	_, err := s.client.CreateBucket(t.Context(), &awss3.CreateBucketInput{Bucket: &bucket})
	require.NoError(t, err)
	wrong := cloudtest.AWSKeys()
	wrong.SecretAccessKey = "another-made-up-secret"
	seen := map[string]bool{}
	read := func() []brokertest.Received {
		listed, err := s.client.ListObjectsV2(t.Context(), &awss3.ListObjectsV2Input{Bucket: &bucket})
		require.NoError(t, err)
		var all []brokertest.Received
		for _, object := range listed.Contents {
			if !seen[*object.Key] {
				seen[*object.Key] = true
				all = append(all, s.get(t, bucket, *object.Key))
			}
		}
		return all
	}
	return brokertest.Queue{URL: s.url(bucket + "/from/caf%C3%A9/"), MissingURL: s.url("missing"), Auth: cloudtest.AWSKeys(), WrongAuth: wrong, Read: read}
}

func (s server) get(t *testing.T, bucket, key string) brokertest.Received {
	object, err := s.client.GetObject(t.Context(), &awss3.GetObjectInput{Bucket: &bucket, Key: &key})
	require.NoError(t, err)
	defer object.Body.Close()
	body, err := io.ReadAll(object.Body)
	require.NoError(t, err)
	attributes := map[string]string{"content-type": *object.ContentType}
	maps.Copy(attributes, object.Metadata)
	return brokertest.Received{Body: body, Attributes: attributes, Key: key}
}

func TestOnMinIO(t *testing.T) {
	minio := testkit.NewMinIO(t)
	s := server{MinIO: minio, client: awss3.NewFromConfig(cloudtest.AWSConfig(minio.URL()), func(o *awss3.Options) { o.UsePathStyle = true })}
	brokertest.Run(t, brokertest.Server{Kind: s3.Destination, NewQueue: s.newBucket, Stop: minio.Kill, Start: minio.Up, Deduplicates: true})

	t.Run("the key has the prefix, the event's day and the delivery's id", func(t *testing.T) {
		bucket := s.newBucket(t)
		message := brokertest.Message(bucket.URL, bucket.Auth)
		message.Event.Timestamp = time.Date(2026, 3, 4, 23, 30, 0, 0, time.FixedZone("west", -3600))
		result := cloudtest.Open(t, s3.Destination, "").Send(t.Context(), message)
		require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
		require.Equal(t, "from/café/2026/03/05/"+message.DeliveryID.String()+".json", bucket.Read()[0].Key)
	})
}

func TestTheURLIsChecked(t *testing.T) {
	cloudtest.Open(t, s3.Destination, "").Refuses(t, map[string]string{
		"s3://acme":                           "region",
		"s3://acme?region=example.com/":       "region",
		"s3://minio:9000/acme?region=auto":    "parameter endpoint",
		"s3://acme/a/../../other?region=auto": "prefix",
		"s3://acme/a//b?region=auto":          "prefix",
	})
}

package temporalclient

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/google/uuid"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"
)

// Installations with different databases may share a namespace, and even a task queue. So each workflow has a header
// that names its installation, which its activities inherit, and each process has it in its identity.
const (
	installationHeader = "postrider-installation"
	identityMark       = "@postrider-"
)

func identity(installation uuid.UUID) string {
	host, _ := os.Hostname() // it only helps a person who reads the Web UI
	return fmt.Sprintf("%d@%s%s%s", os.Getpid(), host, identityMark, installation)
}

// ofAnother reports whether an identity is that of another installation's process.
func ofAnother(identity string, installation uuid.UUID) bool {
	_, id, marked := strings.Cut(identity, identityMark)
	return marked && installation != uuid.Nil && id != installation.String()
}

// Header is what a workflow that is started without the SDK's client needs, to belong to an installation.
func Header(installation uuid.UUID) *common.Header {
	return &common.Header{Fields: map[string]*common.Payload{installationHeader: encodeID(installation)}}
}

func encodeID(id uuid.UUID) *common.Payload {
	return &common.Payload{
		Metadata: map[string][]byte{converter.MetadataEncoding: []byte(converter.MetadataEncodingJSON)},
		Data:     []byte(`"` + id.String() + `"`),
	}
}

type ownerKey struct{}

// Owner returns the installation whose workflow asked for an activity. The first release's workflows name none.
func Owner(ctx context.Context) (installation uuid.UUID, named bool) {
	installation, named = ctx.Value(ownerKey{}).(uuid.UUID)
	return installation, named
}

// propagator sets the header at a start, and passes it on to activities and further runs.
type propagator struct{ installation uuid.UUID }

func (p propagator) Inject(_ context.Context, header workflow.HeaderWriter) error {
	header.Set(installationHeader, encodeID(p.installation))
	return nil
}

func (propagator) InjectFromWorkflow(ctx workflow.Context, header workflow.HeaderWriter) error {
	if owner, named := ctx.Value(ownerKey{}).(uuid.UUID); named {
		header.Set(installationHeader, encodeID(owner))
	}
	return nil
}

func (propagator) Extract(ctx context.Context, header workflow.HeaderReader) (context.Context, error) {
	if owner, named := readOwner(header); named {
		ctx = context.WithValue(ctx, ownerKey{}, owner)
	}
	return ctx, nil
}

func (propagator) ExtractToWorkflow(ctx workflow.Context, header workflow.HeaderReader) (workflow.Context, error) {
	if owner, named := readOwner(header); named {
		ctx = workflow.WithValue(ctx, ownerKey{}, owner)
	}
	return ctx, nil
}

func readOwner(header workflow.HeaderReader) (owner uuid.UUID, named bool) {
	payload, found := header.Get(installationHeader)
	if !found {
		return uuid.Nil, false
	}
	err := converter.GetDefaultDataConverter().FromPayload(payload, &owner)
	return owner, err == nil
}

package deploy

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"sigs.k8s.io/yaml"
)

func TestGoReleaserPacksTheMakefilesListWithAWorkingChart(t *testing.T) {
	t.Parallel()
	config, err := yaml.YAMLToJSON([]byte(read(t, "../.goreleaser.yaml")))
	require.NoError(t, err)
	target, isMake := strings.CutPrefix(gjson.GetBytes(config, "before.hooks.0").String(), "make ")
	require.True(t, isMake)
	run(t, "make", "-C", "..", target)

	folder := filepath.Join("..", gjson.GetBytes(config, "archives.0.files.0.src").String())
	for name := range strings.FieldsSeq(run(t, "make", "--silent", "--no-print-directory", "-C", "..", "release-files")) {
		assert.FileExists(t, filepath.Join(folder, name))
	}
	assert.FileExists(t, filepath.Join(folder, "deploy", dashboardFile))
	report, problems, err := helm(t, everything, "lint", "--strict", filepath.Join(folder, "deploy", chart))
	require.NoError(t, err, report+problems)
}

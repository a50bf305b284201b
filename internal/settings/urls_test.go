package settings

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestURLsKeepTheCommasBetweenHosts(t *testing.T) {
	var urls URLs
	require.NoError(t, urls.Set("postgres://u:p,q@db1,db2:5432/shop, mysql://db/a\nmysql://db/b,mariadb://db/c"))
	require.NoError(t, urls.Set(""))
	require.NoError(t, urls.Set("no URL"))
	require.Equal(t, URLs{"postgres://u:p,q@db1,db2:5432/shop", "mysql://db/a", "mysql://db/b", "mariadb://db/c", "no URL"}, urls)
}

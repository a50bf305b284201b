package egress

import (
	"context"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestUsualURLsAreAccepted(t *testing.T) {
	t.Parallel()
	client := newClient(t, Config{Resolver: resolveTo(publicIP)})
	longest := "https://example.com/" + strings.Repeat("a", MaxURLBytes-20)
	for raw, wire := range map[string]string{
		"https://[2606:4700::1111]:8443/in":   "https://[2606:4700::1111]:8443/in",
		"https://[2606:4700:0::1111]":         "https://[2606:4700::1111]",
		"https://my_app.Example.com.:0443/":   "https://my_app.example.com.:443/",
		"https://r3---sn.example.com":         "https://r3---sn.example.com",
		"https://bücher.example/ü%2Fa?q=é&a=": "https://xn--bcher-kva.example/%C3%BC%2Fa?q=%C3%A9&a=",
		"https://me:p%40ss@example.com/?t=1":  "https://me:p%40ss@example.com/?t=1",
		"https://1e100.0xample.net":           "https://1e100.0xample.net",
		longest:                               longest,
	} {
		clean, err := client.CheckURL(t.Context(), raw)
		require.NoError(t, err, raw)
		assert.Equal(t, raw, clean)
		target, err := client.parseURL(clean)
		require.NoError(t, err)
		assert.Equal(t, wire, target.String())
	}
}

func TestAPastedURLIsTrimmed(t *testing.T) {
	t.Parallel()
	clean, err := newClient(t, Config{}).CheckURL(t.Context(), "\uFEFF \u00A0HTTPS://example.com/Hook\u200B\r\n")
	require.NoError(t, err)
	assert.Equal(t, "https://example.com/Hook", clean)
}

var refusedURLs = map[string][]string{
	"empty":            {"", "  "},
	"2048 bytes":       {"https://example.com/" + strings.Repeat("a", MaxURLBytes-19)},
	"ftp://":           {"ftp://example.com"},
	"no scheme":        {"example.com/in", "example.com:443", "//example.com", "https:example.com", "a.com/?next=https://b.com"},
	"no host":          {"https://", "https:///in", "https://:443"},
	"--allow-http":     {"http://example.com", "HTTP://example.com"},
	"percent-encode":   {"https://example.com/a b", "https://example.com/\r\nX: 1", "https://exa\u202Emple.com", "https://example.com/\xff"},
	"malformed":        {"https://example.com:port", "https://example.com/%zz", `https://example.com\@10.0.0.1`, "https://[10.0.0.1]"},
	"port":             {"https://example.com:0", "https://example.com:65536"},
	"not a valid name": {"https://a..b", "https://.", "https://*.example.com", "https://" + strings.Repeat("a", 64) + ".com"},
	"zone":             {"https://[fe80::1%25eth0]"},
	"unusual notation": {
		"https://2130706433", "https://0177.0.0.1", "https://0x7f000001", "https://0X7F.0.0.1", "https://127.1", "https://0", "https://1.1.1.1.1",
	},
	"loopback": {
		"https://127.0.0.1", "https://127.0.0.1.", "https://[::1]", "https://[::ffff:127.0.0.1]", "https://[64:ff9b::7f00:1]",
		"https://localhost", "https://LOCALHOST.", "https://app.localhost", "https://１２７。０。０。１", "https://example.com@127.0.0.1",
	},
	"--allow-network": {"https://10.0.0.1", "https://169.254.1.1", "https://0.0.0.0", "https://[::]", "https://224.0.0.1"},
}

func TestARefusedURLNamesTheCause(t *testing.T) {
	t.Parallel()
	client := newClient(t, Config{Resolver: resolveTo(publicIP)})
	for cause, urls := range refusedURLs {
		for _, raw := range urls {
			_, err := client.CheckURL(t.Context(), raw)
			assert.ErrorContains(t, err, cause, raw)
		}
	}
}

func TestANameThatDoesNotResolveYetIsAccepted(t *testing.T) {
	t.Parallel()
	hanging := resolverFunc(func(ctx context.Context, _ string) ([]netip.Addr, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	for _, resolver := range []Resolver{resolveTo(), hanging} {
		_, err := newClient(t, Config{Resolver: resolver}).CheckURL(t.Context(), "https://soon.example")
		assert.NoError(t, err)
	}
}

func FuzzCheckURL(f *testing.F) {
	f.Add("https://me:secret@bücher.example:8443/a%2Fb?token=é#top")
	f.Add("https://[2606:4700::1111]/")
	for _, urls := range refusedURLs {
		for _, raw := range urls {
			f.Add(raw)
		}
	}
	client := newClient(f, Config{AllowHTTP: true, Resolver: resolveTo(publicIP)})
	f.Fuzz(func(t *testing.T, raw string) {
		clean, err := client.CheckURL(t.Context(), raw)
		if err != nil {
			require.True(t, utf8.ValidString(err.Error()) && len(err.Error()) < 500, err.Error())
			return
		}
		again, err := client.CheckURL(t.Context(), clean)
		require.NoError(t, err)
		require.Equal(t, clean, again)

		target, err := client.parseURL(clean)
		require.NoError(t, err)
		require.False(t, strings.ContainsFunc(target.Host+target.RequestURI(), func(r rune) bool { return r <= ' ' || r > '~' }))
		reread, err := url.Parse(target.String())
		require.NoError(t, err)
		require.Equal(t, target.Host, reread.Host)
		if addr, err := netip.ParseAddr(target.Hostname()); err == nil {
			require.True(t, addr.IsGlobalUnicast() && !addr.IsPrivate(), addr)
		}
	})
}

package egress

import (
	"context"
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestAddressesAreClassifiedByKind(t *testing.T) {
	t.Parallel()
	for kind, addrs := range map[addressKind][]string{
		kindPublic:      {publicIP, "172.32.0.1", "100.128.0.1", "2606:4700::1111", "64:ff9b::5db8:d822"},
		kindUnspecified: {"0.0.0.0", "::"},
		kindLoopback:    {"127.255.0.1", "::1", "2002:7f00:1::"},
		kindPrivate:     {"10.1.2.3", "172.16.0.1", "192.168.0.1", "fd00::1", "::ffff:10.0.0.1"},
		kindLinkLocal:   {"169.254.1.1", "fe80::1"},
		kindMulticast:   {"224.0.0.1", "239.1.1.1", "ff02::1"},
		kindReserved: {
			"0.1.2.3", "100.64.0.1", "192.0.0.1", "198.18.0.1", "203.0.113.1", "255.255.255.255",
			"::7f00:1", "::ffff:0:7f00:1", "64:ff9b:1::1", "100::1", "2001:0:4136:e378::1", "2001:db8::1", "fec0::1",
		},
	} {
		for _, addr := range addrs {
			assert.Equal(t, kind, kindOf(netip.MustParseAddr(addr)), addr)
		}
	}
}

func TestAnIPv4AddressInsideIPv6IsClassifiedAsIPv4(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.OneOf(rapid.Byte(), rapid.SampledFrom([]byte{10, 100, 127, 169, 172, 192})).Draw(t, "first")
		rest := rapid.SliceOfN(rapid.Byte(), 3, 3).Draw(t, "rest")
		a, b, c, d := first, rest[0], rest[1], rest[2]
		for _, wrapped := range [][16]byte{
			{10: 0xff, 0xff, a, b, c, d}, {1: 0x64, 0xff, 0x9b, 12: a, b, c, d}, {0x20, 0x02, a, b, c, d},
		} {
			require.Equal(t, kindOf(netip.AddrFrom4([4]byte{a, b, c, d})), kindOf(netip.AddrFrom16(wrapped)))
		}
	})
}

func TestAnAllowedNetworkOpensNothingElse(t *testing.T) {
	t.Parallel()
	networks := []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("::ffff:10.9.0.0/112")}
	for addr, allowed := range map[string]bool{
		"10.1.2.3": true, "::ffff:10.1.2.3": true, "10.9.0.1": true,
		"10.2.0.1": false, "127.0.0.1": false, "64:ff9b::a01:203": false, "fe80::1%eth0": false,
	} {
		_, err := newGuard(networks, resolveTo(addr)).addresses(t.Context(), "host.example")
		assert.Equal(t, allowed, err == nil, addr)
	}
}

func TestANameThatTurnsPrivateIsRefusedWhenDialling(t *testing.T) {
	t.Parallel()
	current := resolveTo(publicIP)
	client := newClient(t, Config{
		Resolver: resolverFunc(func(ctx context.Context, host string) ([]netip.Addr, error) { return current(ctx, host) }),
		Dialer: dialerFunc(func(_ context.Context, address string) (net.Conn, error) {
			t.Errorf("dialed %s", address)
			return nil, net.ErrClosed
		}),
	})
	url, err := client.CheckURL(t.Context(), "https://turncoat.example/in")
	require.NoError(t, err)

	current = resolveTo("10.0.0.7")
	result := client.Post(t.Context(), request(url))
	assert.Equal(t, OutcomeGuard, result.Outcome)
	assert.Contains(t, result.Message, "turncoat.example resolves to a private address")
	assert.NotContains(t, result.Message, "10.0.0.7")
}

func TestOnlyPermittedAddressesAreDialedAndADeadOneIsSkipped(t *testing.T) {
	t.Parallel()
	server := serve(t, respondOK)
	client := newClient(t, Config{
		AllowHTTP: true,
		Resolver:  resolveTo("10.0.0.7", "2606:4700::1111", publicIP),
		Dialer: dialerFunc(func(ctx context.Context, address string) (net.Conn, error) {
			if address == publicIP+":80" {
				return dialOwnServers(ctx, server.Listener.Addr().String())
			}
			assert.Equal(t, "[2606:4700::1111]:80", address)
			<-ctx.Done()
			return nil, ctx.Err()
		}),
	})
	assert.Equal(t, OutcomeSuccess, client.Post(t.Context(), request("http://mixed.example")).Outcome)
}

func TestAStoredURLIsCheckedAgainstTheCurrentSettings(t *testing.T) {
	t.Parallel()
	server := serve(t, respondOK)
	for flag, config := range map[string]Config{"--allow-http": {AllowNetworks: loopback}, "--allow-network": {AllowHTTP: true}} {
		result := newClient(t, config).Post(t.Context(), request(server.URL))
		assert.Equal(t, OutcomeGuard, result.Outcome)
		assert.Contains(t, result.Message, flag)
	}
}

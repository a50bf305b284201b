package egress

import (
	"context"
	"net"
	"net/netip"
	"strings"
)

// addressKind names a class of non-public addresses, as it reads before the word "address".
type addressKind string

const (
	kindPublic      addressKind = ""
	kindUnspecified addressKind = "an unspecified"
	kindLoopback    addressKind = "a loopback"
	kindPrivate     addressKind = "a private"
	kindLinkLocal   addressKind = "a link-local"
	kindMulticast   addressKind = "a multicast"
	kindReserved    addressKind = "a reserved"
)

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
	sixToFour  = netip.MustParsePrefix("2002::/16")

	// reserved are the ranges without public hosts that netip has no predicate for.
	reserved = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),        // "this network"
		netip.MustParsePrefix("100.64.0.0/10"),    // carrier-grade NAT
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's host agent
		netip.MustParsePrefix("192.0.0.0/24"),     // protocol assignments
		netip.MustParsePrefix("192.0.2.0/24"),     // documentation
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarking
		netip.MustParsePrefix("198.51.100.0/24"),  // documentation
		netip.MustParsePrefix("203.0.113.0/24"),   // documentation
		netip.MustParsePrefix("240.0.0.0/4"),      // future use, and broadcast
		netip.MustParsePrefix("2001::/23"),        // protocol assignments, Teredo among them
		netip.MustParsePrefix("2001:db8::/32"),    // documentation
		netip.MustParsePrefix("3fff::/20"),        // documentation
	}
)

// kindOf classifies an address that has no zone. An IPv6 address that embeds an IPv4 address is classified as the latter.
func kindOf(addr netip.Addr) addressKind {
	addr = addr.Unmap()
	octets := addr.As16()
	switch {
	case nat64.Contains(addr):
		return kindOf(netip.AddrFrom4([4]byte(octets[12:])))
	case sixToFour.Contains(addr):
		return kindOf(netip.AddrFrom4([4]byte(octets[2:6])))
	case addr.IsUnspecified():
		return kindUnspecified
	case addr.IsLoopback():
		return kindLoopback
	case addr.IsPrivate():
		return kindPrivate
	case addr.IsLinkLocalUnicast():
		return kindLinkLocal
	case addr.IsMulticast():
		return kindMulticast
	case !addr.Is4() && !globalIPv6.Contains(addr):
		return kindReserved
	}
	for _, network := range reserved {
		if network.Contains(addr) {
			return kindReserved
		}
	}
	return kindPublic
}

// guardError reports a host that the guard refused. It omits the resolved address, which would
// let a customer map the operator's network.
type guardError struct {
	host string
	kind addressKind
}

func (e *guardError) Error() string {
	verb := " resolves to "
	if _, err := netip.ParseAddr(e.host); err == nil {
		verb = " is "
	}
	return e.host + verb + string(e.kind) +
		" address; only public addresses are allowed, unless the operator adds the network with --allow-network"
}

// lookupError reports a host name that did not resolve.
type lookupError struct {
	host  string
	cause error
}

func (e *lookupError) Error() string { return "look up " + e.host + ": " + e.cause.Error() }
func (e *lookupError) Unwrap() error { return e.cause }

// guard decides which addresses may be dialed.
type guard struct {
	allowed  []netip.Prefix
	resolver Resolver
	// namesToProxy leaves it to the proxy to resolve names, and to guard their addresses.
	namesToProxy bool
}

func newGuard(allowed []netip.Prefix, resolver Resolver) guard {
	g := guard{resolver: resolver}
	if resolver == nil {
		g.resolver = net.DefaultResolver
	}
	const mappedBits = 96
	for _, network := range allowed {
		if network.Addr().Is4In6() && network.Bits() >= mappedBits {
			network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-mappedBits)
		}
		g.allowed = append(g.allowed, network)
	}
	return g
}

// addresses returns the permitted addresses of host, of which there is at least one.
// For a name that is left to the proxy it returns none, and no error.
func (g guard) addresses(ctx context.Context, host string) ([]netip.Addr, error) {
	if g.namesToProxy && fixedAddresses(host) == nil {
		return nil, nil
	}
	found, err := g.lookup(ctx, host)
	if err == nil && len(found) == 0 {
		err = &net.DNSError{Name: host, Err: "no addresses", IsNotFound: true}
	}
	if err != nil {
		return nil, &lookupError{host: host, cause: err}
	}
	permitted := make([]netip.Addr, 0, len(found))
	for _, addr := range found {
		// No prefix contains an address that has a zone.
		addr = addr.WithZone("").Unmap()
		if g.permits(addr) {
			permitted = append(permitted, addr)
		}
	}
	if len(permitted) == 0 {
		return nil, &guardError{host: host, kind: kindOf(found[0].WithZone(""))}
	}
	return permitted, nil
}

func (g guard) permits(addr netip.Addr) bool {
	for _, network := range g.allowed {
		if network.Contains(addr) {
			return true
		}
	}
	return kindOf(addr) == kindPublic
}

func (g guard) lookup(ctx context.Context, host string) ([]netip.Addr, error) {
	if addrs := fixedAddresses(host); addrs != nil {
		return addrs, nil
	}
	return g.resolver.LookupNetIP(ctx, "ip", host)
}

// fixedAddresses returns the addresses of a host that needs no resolver, or nil.
func fixedAddresses(host string) []netip.Addr {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}
	}
	// These names mean loopback (RFC 6761) whether or not the resolver knows it.
	if name := strings.TrimSuffix(host, "."); name == "localhost" || strings.HasSuffix(name, ".localhost") {
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
	}
	return nil
}

package temporalclient

import (
	"fmt"
	"net"
	"strconv"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
)

const listScheme = "postrider"

// resolve returns gRPC's target for one address, or for several with commas between them. The SDK keeps connecting to
// all of a target's addresses, and calls those that respond. Of an owner and its standbys, only the owner does.
func resolve(addresses string) (string, []grpc.DialOption, error) {
	// gRPC's own forms, such as dns:///name, stay as they are.
	if !strings.Contains(addresses, ",") || strings.Contains(addresses, "://") {
		return addresses, nil, nil
	}
	var state resolver.State
	for address := range strings.SplitSeq(addresses, ",") {
		address = strings.TrimSpace(address)
		if !isHostPort(address) {
			return "", nil, fmt.Errorf("--temporal-address: %q is not of the form host:port", address)
		}
		state.Addresses = append(state.Addresses, resolver.Address{Addr: address, ServerName: address})
	}
	list := manual.NewBuilderWithScheme(listScheme)
	list.InitialState(state)
	return listScheme + ":///" + state.Addresses[0].Addr, []grpc.DialOption{grpc.WithResolvers(list)}, nil
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" {
		return false
	}
	_, err = strconv.ParseUint(port, 10, 16)
	return err == nil
}

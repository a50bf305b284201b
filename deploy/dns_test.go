package deploy

import (
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/dns/dnsmessage"
)

// serveDNS stands in for a headless Service: every name has these addresses. It returns its own host:port.
func serveDNS(t *testing.T, addresses []netip.Addr) string {
	t.Helper()
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	go func() {
		packet := make([]byte, 1500)
		for {
			size, client, err := socket.ReadFrom(packet)
			if err != nil {
				return
			}
			if response, err := resolve(packet[:size], addresses); err == nil {
				_, _ = socket.WriteTo(response, client) // the client asks again
			}
		}
	}()
	return socket.LocalAddr().String()
}

func resolve(query []byte, addresses []netip.Addr) ([]byte, error) {
	var message dnsmessage.Message
	if err := message.Unpack(query); err != nil {
		return nil, err
	}
	message.Response = true
	message.Authoritative = true
	for _, question := range message.Questions {
		if question.Type != dnsmessage.TypeA {
			continue
		}
		for _, address := range addresses {
			header := dnsmessage.ResourceHeader{Name: question.Name, Class: question.Class}
			message.Answers = append(message.Answers, dnsmessage.Resource{Header: header, Body: &dnsmessage.AResource{A: address.As4()}})
		}
	}
	return message.Pack()
}

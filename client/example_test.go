package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/postrider-dev/postrider/client"
)

// standIn takes the place of a Postrider server, so that the examples run anywhere.
func standIn() *httptest.Server {
	mux := http.NewServeMux()
	mux.Handle("POST /notifications/events", respond(202, `{"delivery_ids":["0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35"]}`))
	mux.Handle("GET /notifications/deliveries", respond(200, `{"data":[{"event_type":"invoice.paid","last_status_code":503}]}`))
	mux.Handle("POST /notifications/webhooks", respond(422, `{"code":"invalid_value","field":"url","detail":"url: is required"}`))
	return httptest.NewServer(mux)
}

func ExampleClient_Publish() {
	server := standIn()
	defer server.Close()

	c, err := client.New(server.URL, "a backend, publisher or admin token")
	if err != nil {
		log.Panic(err)
	}
	event := client.Event{Type: "invoice.paid", Ref: "evt_1", Data: []byte(`{"total":10.50}`)}
	receipt, err := c.ForOrgRef("cus_8841").Publish(context.Background(), event)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(receipt.DeliveryIDs)
	// Output: [0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35]
}

func ExampleClient_Deliveries() {
	server := standIn()
	defer server.Close()

	c, err := client.New(server.URL, "an org or admin token")
	if err != nil {
		log.Panic(err)
	}
	failed := client.DeliveryFilter{Statuses: []client.Status{client.StatusFailed, client.StatusExhausted}}
	for delivery, err := range c.Deliveries(context.Background(), failed) {
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(delivery.EventType, delivery.LastStatusCode)
	}
	// Output: invoice.paid 503
}

func ExampleProblem() {
	server := standIn()
	defer server.Close()

	c, err := client.New(server.URL, "an org or admin token")
	if err != nil {
		log.Panic(err)
	}
	_, err = c.CreateEndpoint(context.Background(), client.EndpointParams{Name: new("Billing")})
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		fmt.Println(problem.Code, problem.Field)
	}
	// Output: invalid_value url
}

func ExampleVerifier_Middleware() {
	verifier, err := client.NewVerifier(client.VerifierConfig{Format: client.FormatRialto, Secrets: []string{"the endpoint's secret"}})
	if err != nil {
		log.Panic(err)
	}
	handler := verifier.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Println("genuine:", string(body))
	}))

	for _, body := range []string{`{"total":10}`, `{"total":99}`} {
		request, response := httptest.NewRequest(http.MethodPost, "/webhooks", strings.NewReader(body)), httptest.NewRecorder()
		request.Header.Set("X-Rialto-Signature", "sha256=fa77aee04318fc239315a27a6c081c14e1a93ea14acb289c3908f9be837b7ade")
		handler.ServeHTTP(response, request)
		fmt.Println(response.Code)
	}
	// Output:
	// genuine: {"total":10}
	// 200
	// 401
}

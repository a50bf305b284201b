// This program makes calls through Svix's Go client, to the server that its argument names. Each line of
// standard input is a call, and each line of standard output its outcome: see driver_test.go.
// It is a module of its own, so that the client stays out of Postrider's go.mod.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"reflect"
	"strings"

	svix "github.com/svix/svix-webhooks/go"
)

type call struct {
	Token  string
	Method string
	Args   []json.RawMessage
}

type outcome struct {
	Result  any    `json:"result,omitempty"`
	Status  int    `json:"status,omitempty"`
	Body    string `json:"body,omitempty"`
	Failure string `json:"failure,omitempty"`
}

func main() {
	server, err := url.Parse(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	options := &svix.SvixOptions{ServerUrl: server, HTTPClient: http.DefaultClient}
	calls := json.NewDecoder(os.Stdin)
	outcomes := json.NewEncoder(os.Stdout)
	for {
		var c call
		err := calls.Decode(&c)
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			log.Fatal(err)
		}
		err = outcomes.Encode(outcomeOf(perform(c, options)))
		if err != nil {
			log.Fatal(err)
		}
	}
}

func outcomeOf(result any, err error) outcome {
	var refusal *svix.Error
	switch {
	case errors.As(err, &refusal):
		return outcome{Status: refusal.Status(), Body: string(refusal.Body())}
	case err != nil:
		return outcome{Failure: err.Error()}
	}
	return outcome{Result: result}
}

func perform(c call, options *svix.SvixOptions) (any, error) {
	if c.Method == "webhook.verify" {
		return nil, verify(c.Args)
	}
	client, err := svix.New(c.Token, options)
	if err != nil {
		return nil, err
	}
	group, verb, _ := strings.Cut(c.Method, ".")
	method := reflect.ValueOf(client).Elem().FieldByName(exported(group)).MethodByName(exported(verb))
	if !method.IsValid() {
		return nil, fmt.Errorf("the client has no method %s", c.Method)
	}
	args, err := arguments(method.Type(), c.Args)
	if err != nil {
		return nil, err
	}
	results := method.Call(args)
	err, _ = results[len(results)-1].Interface().(error)
	if err != nil || len(results) == 1 {
		return nil, err
	}
	return results[0].Interface(), nil
}

func exported(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

// arguments decodes JSON into the client's own types. Those that are not given are zero.
func arguments(method reflect.Type, given []json.RawMessage) ([]reflect.Value, error) {
	args := []reflect.Value{reflect.ValueOf(context.Background())}
	for i := range method.NumIn() - 1 {
		arg := reflect.New(method.In(i + 1))
		if i < len(given) {
			decoder := json.NewDecoder(bytes.NewReader(given[i]))
			decoder.DisallowUnknownFields()
			err := decoder.Decode(arg.Interface())
			if err != nil {
				return nil, fmt.Errorf("decoding argument %d: %w", i, err)
			}
		}
		args = append(args, arg.Elem())
	}
	return args, nil
}

func verify(args []json.RawMessage) error {
	var secret, body string
	var values map[string]string
	err := errors.Join(json.Unmarshal(args[0], &secret), json.Unmarshal(args[1], &body), json.Unmarshal(args[2], &values))
	if err != nil {
		return err
	}
	headers := http.Header{}
	for name, value := range values {
		headers.Set(name, value)
	}
	webhook, err := svix.NewWebhook(secret)
	if err != nil {
		return err
	}
	return webhook.Verify([]byte(body), headers)
}

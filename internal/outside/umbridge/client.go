package umbridge

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/sglscv/sglscv/internal/outside/numjson"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

const (
	// A reply may have bytesPerNumber for each number asked for, and spareBytes more.
	bytesPerNumber = 64
	spareBytes     = 1 << 20
)

// client speaks UM-Bridge 1.0, JSON over HTTP, to one server.
type client struct {
	base *url.URL
	http *http.Client
}

func newClient(address string) (*client, error) {
	base, err := url.Parse(address)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Host == "" {
		// The text is not repeated, since it may hold a password.
		return nil, spec.BadInput("expected a URL such as http://127.0.0.1:4242")
	}
	return &client{base, &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 64},
		// A redirect would turn the POST into a GET.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// call posts request, or gets if it is nil, and decodes a reply of about so many numbers.
func (c *client) call(ctx context.Context, method string, request, reply any, numbers int) error {
	if err := c.exchange(ctx, method, request, reply, spareBytes+bytesPerNumber*int64(numbers)); err != nil {
		if ctx.Err() != nil {
			err = ctx.Err()
		}
		return fmt.Errorf("UM-Bridge %s at %s: %w", method, c.base.Redacted(), err)
	}
	return nil
}

// callPatiently is call with a word to the user, at doubling intervals, while it lasts.
func (c *client) callPatiently(ctx context.Context, method string, request, reply any) error {
	done, began := make(chan error, 1), time.Now()
	go func() { done <- c.call(ctx, method, request, reply, 0) }()
	for pause := 10 * time.Second; ; pause *= 2 {
		select {
		case err := <-done:
			return err
		case <-time.After(pause):
			slog.Warn("waiting for the UM-Bridge server, which may have queued a batch job",
				"call", method, "url", c.base.Redacted(), "waited", time.Since(began).Round(time.Second))
		}
	}
}

func (c *client) exchange(ctx context.Context, method string, request, reply any, limit int64) error {
	verb, body := http.MethodGet, []byte(nil)
	if request != nil {
		encoded, err := json.Marshal(request)
		if err != nil {
			return err
		}
		verb, body = http.MethodPost, encoded
	}
	out, err := http.NewRequestWithContext(ctx, verb, c.base.JoinPath(method).String(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	out.Header.Set("Content-Type", "application/json")
	// This is not sent, but lets net/http repeat a POST whose idle connection had closed.
	out.Header["Idempotency-Key"] = nil
	response, err := c.http.Do(out)
	if err != nil {
		return fmt.Errorf("%w: %w", oracle.ErrUnavailable, errors.Unwrap(err))
	}
	defer func() { _ = response.Body.Close() }()
	body, err = io.ReadAll(io.LimitReader(response.Body, limit+1))
	if err != nil {
		return fmt.Errorf("%w: %w", oracle.ErrUnavailable, err)
	}
	if int64(len(body)) > limit {
		return fmt.Errorf("the reply is over %d bytes, far more than the model's sizes allow", limit)
	}
	// The C++ server sends an exception's text in a header, and no body.
	if what := response.Header.Get("EXCEPTION_WHAT"); what != "" && response.StatusCode != http.StatusOK {
		return fmt.Errorf("the model threw an exception: %.300q", what)
	}
	return decode(response.StatusCode, body, reply)
}

// decode ignores the content type, since servers send JSON as text/plain.
func decode(status int, body []byte, reply any) error {
	var failure struct {
		Error *struct{ Type, Message string }
	}
	if bytes.Contains(body, []byte(`"error"`)) && json.Unmarshal(body, &failure) == nil && failure.Error != nil {
		err := fmt.Errorf("%.40q: %.300q", failure.Error.Type, failure.Error.Message)
		if failure.Error.Type == "InvalidInput" {
			return spec.BadInput("%w", err)
		}
		return err
	}
	switch status {
	case http.StatusOK:
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout, http.StatusTooManyRequests:
		return fmt.Errorf("%w: status %d", oracle.ErrUnavailable, status)
	default:
		return fmt.Errorf("status %d: %.300q; the server's log may say more", status, bytes.TrimSpace(body))
	}
	if err := json.Unmarshal(numjson.Repair(body), reply); err != nil {
		return fmt.Errorf("cannot read the reply %.100q: %w", body, err)
	}
	return nil
}

type number = numjson.Float

package admin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// maxAnswerBytes is room for the most sessions that a venue can have.
const maxAnswerBytes = 32 << 20

// answerMargin is how long past its deadline a venue has to answer. Only a frozen one takes that long.
const answerMargin = 5 * time.Second

// Client calls one venue's routes. Any goroutine may use it.
type Client struct {
	contact contact
	http    http.Client
}

// NewClient finds a venue by its data directory, or by its address, which
// defaults to DefaultAddr. An empty token means the one that the venue stored.
func NewClient(addr, dataDir, token string) (*Client, error) {
	var found contact
	if dataDir != "" {
		var err error
		if found, err = readContact(dataContactPath(dataDir)); errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("no venue with an admin server is running on %s", dataDir)
		} else if err != nil {
			return nil, err
		}
	} else {
		found.Addr = strings.TrimSuffix(strings.TrimPrefix(cmp.Or(addr, DefaultAddr), "http://"), "/")
		if _, _, err := net.SplitHostPort(found.Addr); err != nil {
			return nil, fmt.Errorf("the admin address must be a host and a port, such as %s: %w", DefaultAddr, err)
		}
		if strings.HasPrefix(found.Addr, ":") {
			found.Addr = "127.0.0.1" + found.Addr
		}
		if path, err := userContactPath(found.Addr); err == nil {
			stored, _ := readContact(path) // reading needs no token
			found.Token = stored.Token
		}
	}
	found.Token = cmp.Or(token, found.Token)
	// Neither a proxy nor a redirect may carry the token elsewhere.
	return &Client{found, http.Client{
		Transport:     &http.Transport{DisableKeepAlives: true, DialContext: (&net.Dialer{Timeout: readTimeout}).DialContext},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// Get reads a route under /api/.
func Get[Answer any](ctx context.Context, c *Client, route string, query url.Values) (Answer, error) {
	return call[Answer](ctx, c, http.MethodGet, route+"?"+query.Encode(), nil, lookTimeout)
}

// Post sends a request to a route under /api/.
func Post[Answer, Request any](ctx context.Context, c *Client, route string, request Request) (answer Answer, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return answer, err
	}
	return call[Answer](ctx, c, http.MethodPost, route, body, timeoutOf(route))
}

func call[Answer any](ctx context.Context, c *Client, method, route string, body []byte, timeout time.Duration) (answer Answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout+answerMargin)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, "http://"+c.contact.Addr+"/api/"+route, bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	if c.contact.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.contact.Token)
	}
	request.Header.Set(instanceHeader, c.contact.Instance)
	response, err := c.http.Do(request)
	if err != nil && method == http.MethodPost && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return answer, fmt.Errorf("no answer from %s within %v; the request may still take effect", c.contact.Addr, timeout+answerMargin)
	} else if err != nil {
		return answer, fmt.Errorf("no answer from a venue's admin server at %s: %w", c.contact.Addr, errors.Unwrap(err))
	}
	defer response.Body.Close()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes))
	var refused refusal
	if response.StatusCode == http.StatusOK && decoder.Decode(&answer) == nil {
		return answer, nil
	} else if decoder.Decode(&refused) == nil && refused.Cause != "" {
		return answer, errors.New(refused.Cause)
	}
	return answer, fmt.Errorf("%s did not answer as a venue's admin server does: %s", c.contact.Addr, response.Status)
}

package admin

import (
	"bytes"
	"net/http"
)

// buffered is a response that is sent only after its handler has returned. The handler of /metrics
// serves a few requests at a time, and a client that reads slowly must not use up one of those. Its
// answer is bounded by the numbers of threads and of reasons.
type buffered struct {
	http.ResponseWriter
	body bytes.Buffer
}

func (b *buffered) Write(p []byte) (int, error) { return b.body.Write(p) }

func serveBuffered(handler http.Handler, w http.ResponseWriter, r *http.Request) {
	b := &buffered{ResponseWriter: w}
	handler.ServeHTTP(b, r)
	_, _ = b.body.WriteTo(w) // it fails only if the client has gone
}

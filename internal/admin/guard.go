package admin

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// instanceHeader names the run of a venue that a client means to reach.
const instanceHeader = "Curb-Instance"

var safetyHeaders = [][2]string{
	{"Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
	{"Cross-Origin-Resource-Policy", "same-origin"},
	{"Cross-Origin-Opener-Policy", "same-origin"},
	{"X-Content-Type-Options", "nosniff"},
	{"Referrer-Policy", "no-referrer"},
	{"Cache-Control", "no-store"},
}

// guard stands before every route. It wants the token for any method but GET
// and HEAD, so that a new route cannot forget to.
func (s *Server) guard(w http.ResponseWriter, r *http.Request) {
	for _, header := range safetyHeaders {
		w.Header().Set(header[0], header[1])
	}
	authorized := subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+s.contact.Token)) == 1
	noteRequest(r, authorized)
	switch instance := r.Header.Get(instanceHeader); {
	case fromAnotherSite(r):
		refuse(w, http.StatusForbidden, "requests from other websites are refused")
	case instance != "" && instance != s.contact.Instance:
		refuse(w, http.StatusConflict, "the venue of that data directory is not running; another has its admin address")
	case !authorized && !s.ownsHost(r.Host):
		refuse(w, http.StatusForbidden, "this host name needs the token; without it, use an IP address, localhost or the name given to --admin")
	case !authorized && r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("WWW-Authenticate", "Bearer")
		refuse(w, http.StatusUnauthorized, "the admin token is missing or wrong: run as the venue's user, or give --data, --token-file or "+TokenVariable)
	case r.URL.Path == "/metrics":
		serveBuffered(s.routes.Load(), w, r)
	default:
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		s.routes.Load().ServeHTTP(w, r)
	}
}

// fromAnotherSite lets a link lead to the page, and nothing more.
func fromAnotherSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" && origin != "http://"+r.Host {
		return true
	}
	switch r.Header.Get("Sec-Fetch-Site") {
	case "", "none", "same-origin":
		return false
	}
	return r.Method != http.MethodGet || r.URL.Path != "/" || r.Header.Get("Sec-Fetch-Dest") != "document"
}

// ownsHost is false for a name that someone else's DNS could point here.
func (s *Server) ownsHost(hostAndPort string) bool {
	host := (&url.URL{Host: hostAndPort}).Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || strings.EqualFold(host, "localhost") || host != "" && strings.EqualFold(host, s.host)
}

package cluster

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	natsserver "github.com/nats-io/nats-server/v2/server"
)

// TestSettings uses one server that wants TLS, a client certificate and a
// password. Whoever gets past those is told that one server is not enough.
func TestSettings(t *testing.T) {
	r, dir := &rig{T: t}, t.TempDir()
	web := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	web.Close()
	certificate := web.TLS.Certificates[0]
	keyBytes, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	r.must(err)
	cert, key := filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	r.must(os.WriteFile(cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}), 0o600))
	r.must(os.WriteFile(key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyBytes}), 0o600))

	s, err := natsserver.NewServer(&natsserver.Options{
		Host: "127.0.0.1", Port: -1, NoSigs: true, JetStream: true, StoreDir: dir, Username: "curb", Password: "right",
		TLSTimeout: patience.Seconds(), AuthTimeout: patience.Seconds(),
		TLSConfig: &tls.Config{Certificates: []tls.Certificate{certificate}, ClientAuth: tls.RequireAnyClientCert},
	})
	r.must(err)
	s.Start()
	defer s.Shutdown()
	if !s.ReadyForConnections(patience) {
		t.Fatal("NATS did not start")
	}
	for says, change := range map[string]func(*Config){
		"needs JetStream on 3 servers": func(*Config) {},
		"Authorization Violation":      func(c *Config) { c.URL = "nats://curb:wrong@" + s.Addr().String() },
		"certificate":                  func(c *Config) { c.CA = "" },
		"connect to NATS":              func(c *Config) { c.Cert, c.Key = "", "" },
		"go together":                  func(c *Config) { c.Key = "" },
		"missing.creds":                func(c *Config) { c.Credentials = filepath.Join(dir, "missing.creds") },
		"missing.nk":                   func(c *Config) { c.NKey = filepath.Join(dir, "missing.nk") },
		"needs --data":                 func(c *Config) { c.DataDir = "" },
		"--cluster-name":               func(c *Config) { c.Name = "a.b" },
		"--lease":                      func(c *Config) { c.Lease = -1 },
	} {
		c := Config{
			URL: "nats://curb:right@" + s.Addr().String(), Name: "curb", CA: cert, Cert: cert, Key: key,
			DataDir: filepath.Join(dir, "data"), Log: slog.New(slog.DiscardHandler),
		}
		change(&c)
		_, err := Join(t.Context(), c)
		r.wantError(err, says)
	}
}

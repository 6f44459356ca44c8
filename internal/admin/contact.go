package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
)

// TokenVariable is the environment variable that gives the token.
const TokenVariable = "CURB_ADMIN_TOKEN"

const minTokenBytes, maxTokenBytes = 16, 256

// GivenToken returns the token in a file, if one is named, or else the one in
// the environment, or else "".
func GivenToken(file string) (string, error) {
	source, text := TokenVariable, os.Getenv(TokenVariable)
	if file != "" {
		data, err := readSmall(file)
		if err != nil {
			return "", fmt.Errorf("the admin token: %w", err)
		}
		source, text = file, string(data)
	} else if text == "" {
		return "", nil
	}
	text = strings.TrimSpace(text)
	if len(text) < minTokenBytes || len(text) > maxTokenBytes || strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s: an admin token is %d to %d printable ASCII characters without spaces", source, minTokenBytes, maxTokenBytes)
	}
	return text, nil
}

func readSmall(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, 4096))
}

// contact is how to reach a running venue. A killed one leaves its file behind,
// and Instance tells it from whatever has the address since.
type contact struct {
	Addr     string `json:"addr"`
	Token    string `json:"token"`
	Instance string `json:"instance"`
}

func dataContactPath(dir string) string { return filepath.Join(dir, "admin.json") }

func userContactPath(addr string) (string, error) {
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		return "", err
	}
	if host == "" || strings.EqualFold(host, "localhost") || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	dir, err := os.UserCacheDir()
	return filepath.Join(dir, "curb", "admin-"+host+"-"+port+".json"), err
}

// write replaces the file, so that it is never readable by others or half there.
func (c contact) write(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".admin-") // with mode 0600
	if err != nil {
		return err
	}
	if err = errors.Join(json.NewEncoder(f).Encode(c), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

func readContact(path string) (c contact, err error) {
	data, err := readSmall(path)
	if err == nil && (json.Unmarshal(data, &c) != nil || c.Addr == "") {
		err = fmt.Errorf("%s is damaged", path)
	}
	return c, err
}

package venue

import (
	"strings"
	"testing"
)

func TestPasswords(t *testing.T) {
	hash, err := HashPassword("open sesame")
	equal(t, err, nil)
	v := mustParse(t, "[[session]]\nuser='u'\nmic='XASE'\nrole='feed'\npassword-hash='"+hash+"'")
	equal(t, v.CheckListen("0.0.0.0:9400"), nil)
	for _, s := range []Session{v.Sessions[0], {Password: "open sesame"}} {
		equal(t, s.CheckPassword("open sesame"), true)
		equal(t, s.CheckPassword("open sesam"), false)
	}
	equal(t, new(Session).CheckPassword(""), false)
	for _, password := range []string{"", "padded ", "é", strings.Repeat("x", 33)} {
		if _, err := HashPassword(password); err == nil {
			t.Errorf("hashed %q", password)
		}
	}
	for _, c := range [][2]string{{"m=19456", "m=4000000"}, {"t=2", "t=0"}, {"p=1", "p=0"}, {"2id", "2i"}, {"v=19", "v=16"}} {
		if _, err := parseHash(strings.Replace(hash, c[0], c[1], 1)); err == nil {
			t.Errorf("accepted %s", c[1])
		}
	}
}

func TestPlainPasswordsNeedLoopback(t *testing.T) {
	for addr, allowed := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:1": true, "localhost:1": true,
		":9400": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "localhost.example:1": false, "9400": false,
	} {
		if err := Sample().CheckListen(addr); (err == nil) != allowed {
			t.Errorf("%s: %v", addr, err)
		}
	}
}

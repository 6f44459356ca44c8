package venue

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/argon2"
)

const (
	maxPasswordBytes = 32
	costFormat       = "m=%d,t=%d,p=%d"
	// These bound what a file can make one login cost.
	maxHashKiB    = 256 << 10
	maxHashPasses = 10
	maxHashLanes  = 16
)

// passwordHash is an argon2id key with the parameters that made it.
type passwordHash struct {
	memoryKiB, passes uint32
	lanes             uint8
	salt, key         []byte
}

// HashPassword returns a salted argon2id hash in PHC format, for password-hash.
func HashPassword(password string) (string, error) {
	if err := checkPasswordFits(password); err != nil {
		return "", err
	}
	h := passwordHash{memoryKiB: 19 << 10, passes: 2, lanes: 1, salt: make([]byte, 16)}
	if _, err := rand.Read(h.salt); err != nil {
		return "", err
	}
	h.key = h.derive(password, 32)
	return h.String(), nil
}

// CheckPassword reports whether password, without the wire's padding, is the
// session's. The comparison takes constant time. A hash takes tens of
// milliseconds and about 20 MB, so call this off the event loop, a few at a time.
func (s *Session) CheckPassword(password string) bool {
	if s.Retired {
		return false
	}
	if s.Password != "" {
		// Digests hide the length too.
		ours, theirs := sha256.Sum256([]byte(s.Password)), sha256.Sum256([]byte(password))
		return subtle.ConstantTimeCompare(ours[:], theirs[:]) == 1
	}
	h, err := parseHash(s.PasswordHash)
	return err == nil && subtle.ConstantTimeCompare(h.key, h.derive(password, len(h.key))) == 1
}

// checkPasswordFits refuses what a login's space-padded field cannot carry.
func checkPasswordFits(password string) error {
	if password == "" || len(password) > maxPasswordBytes || !isASCII(password) || strings.HasSuffix(password, " ") {
		return fmt.Errorf("a password is 1 to %d printable ASCII characters, and does not end in a space", maxPasswordBytes)
	}
	return nil
}

func (h *passwordHash) derive(password string, keyBytes int) []byte {
	return argon2.IDKey([]byte(password), h.salt, h.passes, h.memoryKiB, h.lanes, uint32(keyBytes))
}

func (h *passwordHash) String() string {
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", h.memoryKiB, h.passes, h.lanes, encode(h.salt), encode(h.key))
}

func parseHash(text string) (passwordHash, error) {
	var h passwordHash
	var errCost, errSalt, errKey error
	if parts := strings.Split(text, "$"); len(parts) == 6 {
		_, errCost = fmt.Sscanf(parts[3], costFormat, &h.memoryKiB, &h.passes, &h.lanes)
		h.salt, errSalt = base64.RawStdEncoding.DecodeString(parts[4])
		h.key, errKey = base64.RawStdEncoding.DecodeString(parts[5])
	}
	switch {
	case errors.Join(errCost, errSalt, errKey) != nil || h.String() != text:
		return h, errors.New("expected an argon2id hash as `curb passwd` prints it")
	case h.passes < 1 || h.passes > maxHashPasses || h.lanes < 1 || h.lanes > maxHashLanes ||
		h.memoryKiB < 8*uint32(h.lanes) || h.memoryKiB > maxHashKiB:
		return h, fmt.Errorf("a hash may have m from 8p to %d, t from 1 to %d and p from 1 to %d", maxHashKiB, maxHashPasses, maxHashLanes)
	case len(h.salt) < 8 || len(h.salt) > 64 || len(h.key) < 16 || len(h.key) > 64:
		return h, errors.New("a hash needs a salt of 8 to 64 bytes and a key of 16 to 64")
	}
	return h, nil
}

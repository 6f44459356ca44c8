package cluster

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
)

// serverList is the URLs of --cluster. They may hold passwords and tokens, and in one that is malformed
// nobody can tell which part is the secret. So no error quotes any of it.
type serverList []string

// parseServers splits the list as the NATS client does, and refuses whatever that would misread.
func parseServers(text string) (list serverList, err error) {
	for one := range strings.SplitSeq(text, ",") {
		if one = strings.TrimSpace(one); one == "" {
			continue
		}
		if list = append(list, one); !wellFormed(one) {
			return nil, fmt.Errorf("URL %d of --cluster is not of the form nats://USER:PASSWORD@HOST:PORT; "+
				"in a password or token, write each of %% , / ? # and space as an escape, such as %%25 for %%", len(list))
		}
	}
	if len(list) == 0 {
		return nil, errors.New("--cluster lists no server")
	}
	return list, nil
}

func wellFormed(text string) bool {
	if !strings.Contains(text, "://") {
		text = "nats://" + text
	}
	u, err := url.Parse(text)
	// An @ beyond the host means that a password was cut short, and its start taken for the host.
	if err != nil || u.Opaque != "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
		return false
	}
	_, err = strconv.ParseUint(u.Port(), 10, 16)
	return err == nil || u.Port() == ""
}

// from returns the whole list, starting at one of its servers.
func (l serverList) from(first int) string {
	first %= len(l)
	return strings.Join(append(l[first:len(l):len(l)], l[:first]...), ",")
}

// withoutAddress takes the host and port out of a failure to connect, if the list has credentials. A
// password with a comma in it reads as several well-formed URLs, whose hosts are pieces of that password.
func (l serverList) withoutAddress(err error) error {
	var (
		lookup  *net.DNSError
		address *net.AddrError
		parsing *url.Error
		call    *net.OpError
	)
	switch {
	case !strings.Contains(l.from(0), "@"):
		return err
	case errors.As(err, &lookup):
		return fmt.Errorf("a server's name cannot be looked up: %s", lookup.Err)
	case errors.As(err, &address):
		return fmt.Errorf("a server's address is malformed: %s", address.Err)
	case errors.As(err, &parsing):
		return errors.New("a server's URL is malformed")
	case errors.As(err, &call):
		return fmt.Errorf("%s: %w", call.Op, call.Err)
	}
	return err
}

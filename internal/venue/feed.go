package venue

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Channel is one of the market data feeds.
type Channel uint8

// The channels. Each Top follows its market's Deep.
const (
	Integrated Channel = iota
	AMXODeep
	AMXOTop
	ARCODeep
	ARCOTop
	Channels // how many there are
)

var channelKeys = [Channels]string{"xase", "amxo-deep", "amxo-top", "arco-deep", "arco-top"}

// String returns the channel's key in the venue file.
func (c Channel) String() string { return channelKeys[c] }

// Lines are the destinations A and B. The zero address is none.
type Lines [2]netip.AddrPort

// FeedChannel says where one channel goes. It is off without a line A.
type FeedChannel struct {
	Lines Lines
	// Retransmit is Lines if it is empty, and Refresh is Retransmit.
	Retransmit, Refresh Lines
}

// Feed sets the market data feeds. A data directory does not keep it. The zero
// value publishes nothing.
type Feed struct {
	Channels [Channels]FeedChannel
	// Requests is the request server's address, or empty for none.
	Requests string
	// Interface and TTL are for multicast. Empty and 0 leave the system's.
	Interface string
	TTL       int
	// History is how many messages a channel can send again; 0 for the default.
	History int
	// Linger is how long changes gather between sends. Unless it is stated, the
	// server chooses by the cores that it has.
	Linger       time.Duration
	LingerStated bool
}

// MinFeedHistory holds the largest retransmission.
const MinFeedHistory = 1024

func (b *builder) feed(root *table) {
	if !root.has("feed") {
		return
	}
	t := root.sub("feed")
	t.allow(append([]string{"requests", "interface", "ttl", "history", "linger"}, channelKeys[:]...)...)
	b.Feed = Feed{
		Requests: t.text("requests", "127.0.0.1:9410"), Interface: t.text("interface", ""), TTL: t.number("ttl", 1, 1, 255),
		History: t.number("history", 0, MinFeedHistory, 1<<24),
		Linger:  t.duration("linger", 0, 0, 100*time.Millisecond), LingerStated: t.has("linger"),
	}
	if _, err := hostOf(b.Feed.Requests); err != nil && b.Feed.Requests != "" {
		t.fail("requests", "%v", err)
	}
	for i, key := range channelKeys {
		if !t.has(key) {
			continue
		}
		c := t.sub(key)
		c.allow("lines", "retransmit", "refresh")
		c.require("lines")
		b.Feed.Channels[i] = FeedChannel{c.lines("lines"), c.lines("retransmit"), c.lines("refresh")}
		if err := b.Feed.checkApart(Channel(i)); err != nil {
			t.fail(key, "%v", err)
		}
	}
}

func (t *table) lines(key string) (lines Lines) {
	const expected = `one or two addresses, such as ["127.0.0.1:9411", "127.0.0.1:9412"]`
	items := t.list(key, unstable.String, expected)
	if t.has(key) && (len(items) < 1 || len(items) > len(lines)) {
		t.fail(key, "expected %s", expected)
		return lines
	}
	for i := range items {
		var err error
		if lines[i], err = parseLine(items[i].text); err != nil {
			t.fail(key, "%v", err)
		}
	}
	return lines
}

// parseLine resolves no name but "localhost". No host means loopback.
func parseLine(text string) (netip.AddrPort, error) {
	numeric := text
	if host, port, _ := strings.Cut(text, ":"); host == "" || strings.EqualFold(host, "localhost") {
		numeric = "127.0.0.1:" + port
	}
	line, err := netip.ParseAddrPort(numeric)
	if err != nil || !line.Addr().Is4() || line.Addr().IsUnspecified() || line.Port() == 0 {
		return netip.AddrPort{}, fmt.Errorf("%.80q is not an IPv4 destination and port such as 127.0.0.1:9411", text)
	}
	return line, nil
}

// SetEquitiesLine makes addr line A of the Integrated channel.
func (f *Feed) SetEquitiesLine(addr string) (err error) {
	if f.Channels[Integrated].Lines[0], err = parseLine(addr); err != nil {
		return err
	}
	return f.checkApart(Integrated)
}

// On reports whether any channel has an address.
func (f *Feed) On() bool { return f.Channels != [Channels]FeedChannel{} }

func (c *FeedChannel) addresses() [6]netip.AddrPort {
	return [...]netip.AddrPort{c.Lines[0], c.Lines[1], c.Retransmit[0], c.Retransmit[1], c.Refresh[0], c.Refresh[1]}
}

func (f *Feed) checkApart(c Channel) error {
	for other := range Channels {
		for _, theirs := range f.Channels[other].addresses() {
			for _, ours := range f.Channels[c].addresses() {
				if other != c && ours.IsValid() && ours == theirs {
					return fmt.Errorf("%v is also an address of feed.%v, and a packet does not name its channel", ours, other)
				}
			}
		}
	}
	return nil
}

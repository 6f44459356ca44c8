package main

import (
	"archive/tar"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// TestReleasedDataOpensWhole runs on data directories that the first release left
// when it was killed, with every order in the journal and none in a snapshot.
// testdata/killed/README.md describes them.
func TestReleasedDataOpensWhole(t *testing.T) {
	for folder, shards := range map[string]string{"one-shard": "--shards=1", "two-shards": "--shards=2"} {
		t.Run(folder, func(t *testing.T) {
			k := unpackKilled(t, folder, shards)
			k.checkVerify()
			k.checkDump()

			p := k.start()
			k.checkStreams()
			k.checkBooks()
			k.checkRefusedOrdersAreNotOpen()
			k.tradeWithRestingOrders()
			books := k.books()
			p.stop()

			k.curb(0, `\nok\n$`, "journal", "verify", k.data)
			p = k.start()
			k.checkStreamsStartAsRecorded()
			k.expectSame("the books after a clean stop", k.books(), books)
			p.stop()
		})
	}
}

// killedVenue is a copy of one of the directories, beside what was recorded of it.
type killedVenue struct {
	*site
	folder, shards string
	sessions       []recordedSession
}

// recordedSession is what the release told one user.
type recordedSession struct {
	User, MIC string
	Streams   map[string]recordedStream // GT and REF
	// Replies are the order events on GT, and AfterRestart those that the release
	// added when it recovered.
	Replies, AfterRestart []string
	Refused               []refusedOrder
}

type recordedStream struct {
	Messages int
	SHA256   string
}

type refusedOrder struct {
	What     string
	SymbolID uint32
	ClOrdID  uint64
}

func unpackKilled(t *testing.T, folder, shards string) *killedVenue {
	folder = filepath.Join("testdata", "killed", folder)
	k := &killedVenue{site: programSite(t, readText(t, folder, "venue.toml")), folder: folder, shards: shards}
	k.data = t.TempDir()
	k.must(json.Unmarshal([]byte(readText(t, folder, "sessions.json")), &k.sessions))
	if len(k.sessions) == 0 {
		t.Fatal("no sessions were recorded")
	}
	archive, err := gzip.NewReader(strings.NewReader(readText(t, folder, "data.tar.gz")))
	k.must(err)
	for files := tar.NewReader(archive); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return k
		}
		k.must(err)
		file, err := os.Create(filepath.Join(k.data, filepath.Base(header.Name)))
		k.must(err)
		_, err = io.Copy(file, files)
		k.must(errors.Join(err, file.Close()))
	}
}

func (k *killedVenue) start() *venueProcess { return k.serveWithAdmin(k.shards) }

func (k *killedVenue) expectSame(what string, got, want []string) {
	k.t.Helper()
	if !slices.Equal(got, want) {
		k.t.Fatalf("%s:\n%s\n\nwant:\n%s", what, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// checkVerify counts the quotes too, which are open until the venue starts.
func (k *killedVenue) checkVerify() {
	open := regexp.MustCompile(`\d+ open orders`)
	report := k.curb(0, `\nok\n$`, "journal", "verify", k.data)
	k.expectSame("each shard's orders", open.FindAllString(report, -1), open.FindAllString(readText(k.t, k.folder, "verify.txt"), -1))
}

func (k *killedVenue) checkDump() {
	dump := k.curb(0, "\n> trade ", "journal", "dump", k.data)
	k.expectSame("the dump's trades and books", tradesAndBooks(dump), tradesAndBooks(readText(k.t, k.folder, "dump.scn")))

	file := filepath.Join(k.t.TempDir(), "dump.scn")
	k.must(os.WriteFile(file, []byte(dump), 0o600))
	k.curb(0, "^$", "run", "--check", file)
}

// tradesAndBooks picks from a dump its trades, and the books at its end, which hold
// the quotes and undisplayed orders too. It leaves out the names that a dump makes up.
func tradesAndBooks(dump string) (lines []string) {
	madeUpName := regexp.MustCompile(` o\d+\b`)
	for _, line := range regexp.MustCompile(`(?m)^> (trade|route|bid|ask|idle) .*`).FindAllString(dump, -1) {
		lines = append(lines, madeUpName.ReplaceAllString(line, ""))
	}
	return lines
}

// checkStreamsStartAsRecorded returns what has been added to each user's GT since.
func (k *killedVenue) checkStreamsStartAsRecorded() (added map[string]stream) {
	added = map[string]stream{}
	for _, session := range k.sessions {
		streams := k.readStreams(session.User, session.MIC)
		for name, recorded := range session.Streams {
			frames := streams[name]
			if len(frames) < recorded.Messages {
				k.t.Fatalf("%s's %s has %d messages, and had %d", session.User, name, len(frames), recorded.Messages)
			}
			if name == "GT" {
				k.expectSame(session.User+"'s replies", k.orderEvents(frames[:recorded.Messages]), session.Replies)
				added[session.User] = frames[recorded.Messages:]
			}
			if frames[:recorded.Messages].hash() != recorded.SHA256 {
				k.t.Fatalf("the bytes of %s's %s have changed", session.User, name)
			}
		}
	}
	return added
}

// checkStreams also checks that recovery told no one of a fill that never happened.
func (k *killedVenue) checkStreams() {
	added := k.checkStreamsStartAsRecorded()
	for _, session := range k.sessions {
		// Two shards may answer in either order.
		events := slices.Sorted(slices.Values(k.orderEvents(added[session.User])))
		k.expectSame("what recovery told "+session.User, events, session.AfterRestart)
	}
}

// shownBook is the part of `curb ctl book --json` that a clean stop keeps.
type shownBook struct {
	Symbol, Market, State string
	Shard                 int
	LastSale              string `json:"last_sale"`
	Bids, Offers          struct {
		Levels []shownLevel
		Away   shownLevel
	}
}

type shownLevel struct {
	Price string
	Size  uint64
}

func (k *killedVenue) recordedBooks() (books []shownBook) {
	k.must(json.Unmarshal([]byte(readText(k.t, k.folder, "books.json")), &books))
	return books
}

// books describes each recorded symbol as it is now.
func (k *killedVenue) books() (lines []string) {
	for _, recorded := range k.recordedBooks() {
		var book shownBook
		k.must(json.Unmarshal([]byte(k.ctl("book", recorded.Symbol, "--market", recorded.Market)), &book))
		lines = append(lines, fmt.Sprintf("%+v", book))
	}
	return lines
}

func (k *killedVenue) checkBooks() {
	var want []string
	for _, book := range k.recordedBooks() {
		want = append(want, fmt.Sprintf("%+v", book))
	}
	k.expectSame("the recovered books", k.books(), want)
}

// checkRefusedOrdersAreNotOpen tries to cancel each, since a book does not show
// stops, midpoints and most pegs.
func (k *killedVenue) checkRefusedOrdersAreNotOpen() {
	for _, session := range k.sessions {
		c := k.dialMarket(session.User, session.MIC)
		for _, order := range session.Refused {
			_, err := c.Cancel(order.SymbolID, order.ClOrdID)
			k.must(errors.Join(err, c.Flush()))
			if e := k.nextEvent(c); e.Kind != client.KindRejected || e.Reason != unknownOrder {
				k.t.Errorf("%s's %s in symbol %d was refused, yet its cancel got: %s", session.User, order.What, order.SymbolID, describeEvent(e))
			}
		}
		k.must(c.Close())
	}
}

const unknownOrder pillar.ReasonCode = 107

// tradeWithRestingOrders sells to the bid that alice left in ONE and in TWO, and
// expects her to hear of it under the ClOrdID that she gave the release.
func (k *killedVenue) tradeWithRestingOrders() {
	alice, bob := k.dialMarket("alice", pillar.XASE), k.dialMarket("bob", pillar.XASE)
	for symbol, bid := range map[uint32]uint64{1: 1001, 2: 2001} {
		_, err := bob.NewOrder(&client.Order{SymbolID: symbol, Side: pillar.SideSell, Price: 998 * centPrice, Qty: 100, TimeInForce: pillar.TIFIOC})
		k.must(errors.Join(err, bob.Flush()))
		got := describeEvent(k.nextEvent(alice))
		if want := fmt.Sprintf("fill symbol=%d id=%d qty=100 cents=998 leaves=200", symbol, bid); got != want {
			k.t.Errorf("alice got %q, want %q", got, want)
		}
	}
	k.must(errors.Join(alice.Close(), bob.Close()))
}

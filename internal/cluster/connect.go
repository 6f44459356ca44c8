package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/thread"
)

const (
	replicas        = 3
	minPayloadBytes = max(replica.MinChunkBytes, baseChunkBytes) + envelopeBytes
	// requestTimeout bounds one try of a request to JetStream, and retryPause
	// precedes the next.
	requestTimeout = 2 * time.Second
	retryPause     = 50 * time.Millisecond

	// notClustered is the answer of a lone server to a request for replicas.
	notClustered jetstream.ErrorCode = 10074
)

// assets are a partition's three streams.
type assets struct {
	js      jetstream.JetStream
	name    string // of each of them
	subject string // the log's subjects are this and a kind of message
	log     jetstream.Stream
	leases  jetstream.KeyValue
	bases   jetstream.ObjectStore
}

func (n *Node) connect() error {
	c := &n.config
	options := []nats.Option{
		nats.Name("curb"), nats.MaxReconnects(-1), nats.ReconnectWait(100 * time.Millisecond),
		nats.ReconnectJitter(retryPause, retryPause), nats.PingInterval(time.Second), nats.MaxPingsOutstanding(2),
		// Every write is tried again by its caller, so none is kept while disconnected.
		nats.ReconnectBufSize(-1), nats.FlusherTimeout(requestTimeout),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { n.warn("NATS reports an error", err) }),
		nats.ClosedHandler(func(conn *nats.Conn) {
			n.end(errors.Join(errors.New("NATS has closed the connection for good"), conn.LastError()))
		}),
	}
	if c.Credentials != "" {
		options = append(options, nats.UserCredentials(c.Credentials))
	}
	if c.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKey)
		if err != nil {
			return err
		}
		options = append(options, option)
	}
	if c.CA != "" {
		options = append(options, nats.RootCAs(c.CA))
	}
	if c.Cert != "" {
		options = append(options, nats.ClientCert(c.Cert, c.Key))
	}
	var err error
	if n.conn, err = nats.Connect(c.URL, options...); err != nil {
		return err
	}
	if n.conn.MaxPayload() < minPayloadBytes {
		return fmt.Errorf("the server's max_payload is %d bytes, and curb needs %d", n.conn.MaxPayload(), minPayloadBytes)
	}
	n.js, err = jetstream.New(n.conn)
	return err
}

// findAssets waits for JetStream to have its leaders.
func (n *Node) findAssets(ctx context.Context) error {
	n.name = n.config.Name
	if n.config.Partition != "" {
		n.name += "_" + n.config.Partition
	}
	n.subject = "curb." + n.name + "."
	for {
		err := n.openAssets(ctx)
		if err == nil {
			break
		}
		if hasCode(err, notClustered, jetstream.JSErrCodeJetStreamNotEnabledForAccount) {
			return fmt.Errorf("--cluster needs JetStream on %d servers: %w", replicas, err)
		}
		if n.warn("waiting for JetStream", err); !thread.Sleep(ctx, 4*retryPause) {
			return ctx.Err()
		}
	}
	c := n.log.CachedInfo().Config
	if c.Replicas < replicas || !c.AllowDirect || c.Storage != jetstream.FileStorage || c.Retention != jetstream.LimitsPolicy ||
		c.MaxAge > 0 || c.MaxMsgsPerSubject > 0 || (c.MaxMsgs > 0 || c.MaxBytes > 0) && c.Discard != jetstream.DiscardNew {
		return fmt.Errorf("the stream %s must have %d replicas on file and direct gets, and no limit that discards old messages", n.name, replicas)
	}
	return nil
}

// openAssets leaves alone any that exist, which an operator may have placed.
func (n *Node) openAssets(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if n.log, err = n.js.Stream(ctx, n.name); errors.Is(err, jetstream.ErrStreamNotFound) {
		n.log, err = n.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: n.name, Subjects: []string{n.subject + "*"}, Replicas: replicas, Storage: jetstream.FileStorage,
			AllowDirect: true, Discard: jetstream.DiscardNew, DenyDelete: true,
		})
	}
	if err != nil {
		return err
	}
	if n.leases, err = n.js.KeyValue(ctx, n.name); errors.Is(err, jetstream.ErrBucketNotFound) {
		n.leases, err = n.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: n.name, Replicas: replicas})
	}
	if err != nil {
		return err
	}
	if n.bases, err = n.js.ObjectStore(ctx, n.name); errors.Is(err, jetstream.ErrBucketNotFound) {
		n.bases, err = n.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: n.name, Replicas: replicas})
	}
	return err
}

func hasCode(err error, one, other jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && (refusal.ErrorCode == one || refusal.ErrorCode == other)
}

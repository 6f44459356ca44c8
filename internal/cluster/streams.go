package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/thread"
)

const (
	replicas = 3
	// notClustered is the answer of a lone server to a request for replicas.
	notClustered jetstream.ErrorCode = 10074
)

// streams names a partition's three streams, and the start of their subjects.
type streams struct {
	// name is the log's, and that of the two buckets.
	name, logSubjects            string
	leaseStream, leaseSubjects   string
	objectStream, objectSubjects string
}

func streamsOf(c *Config) streams {
	name := c.Name
	if c.Partition != "" {
		name += "_" + c.Partition
	}
	return streams{
		name: name, logSubjects: "curb." + name + ".",
		leaseStream: "KV_" + name, leaseSubjects: "$KV." + name + ".",
		objectStream: "OBJ_" + name, objectSubjects: "$O." + name + ".",
	}
}

// findStreams waits for JetStream to have its leaders.
func (n *Node) findStreams(ctx context.Context) error {
	for {
		c, err := n.openStreams(ctx)
		if err == nil {
			return checkLog(c)
		}
		if hasCode(err, notClustered, jetstream.JSErrCodeJetStreamNotEnabledForAccount) {
			return fmt.Errorf("--cluster needs JetStream on %d servers: %w", replicas, err)
		}
		if n.Err() != nil {
			return n.Err()
		}
		if n.warn("waiting for JetStream", err); !thread.Sleep(ctx, 4*retryPause) {
			return ctx.Err()
		}
	}
}

func checkLog(c *jetstream.StreamConfig) error {
	if c.Replicas < replicas || !c.AllowDirect || c.Storage != jetstream.FileStorage || c.Retention != jetstream.LimitsPolicy ||
		c.MaxAge > 0 || c.MaxMsgsPerSubject > 0 || (c.MaxMsgs > 0 || c.MaxBytes > 0) && c.Discard != jetstream.DiscardNew {
		return fmt.Errorf("the stream %s must have %d replicas on file and direct gets, and no limit that discards old messages", c.Name, replicas)
	}
	return nil
}

// openStreams makes those that are missing, and returns the log's settings.
func (n *Node) openStreams(ctx context.Context) (*jetstream.StreamConfig, error) {
	log, err := n.openStream(ctx, n.name, func(ctx context.Context, c *connection) (any, error) {
		return c.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: n.name, Subjects: []string{n.logSubjects + "*"}, Replicas: replicas, Storage: jetstream.FileStorage,
			AllowDirect: true, Discard: jetstream.DiscardNew, DenyDelete: true,
		})
	})
	if err != nil {
		return nil, err
	}
	err = n.openBucket(ctx, n.leaseStream, func(ctx context.Context, c *connection) (any, error) {
		return c.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: n.name, Replicas: replicas})
	})
	if err != nil {
		return nil, err
	}
	return log, n.openBucket(ctx, n.objectStream, func(ctx context.Context, c *connection) (any, error) {
		return c.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: n.name, Replicas: replicas})
	})
}

// creation is the request that makes a stream. What it returns is not used.
type creation func(context.Context, *connection) (any, error)

// openStream leaves alone one that exists, which an operator may have placed.
func (n *Node) openStream(ctx context.Context, name string, create creation) (*jetstream.StreamConfig, error) {
	info, err := n.streamInfo(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if _, err = ask(ctx, n, single, create); err == nil {
			info, err = n.streamInfo(ctx, name)
		}
	}
	if err != nil {
		return nil, err
	}
	return &info.Config, nil
}

// openBucket also turns on direct gets, if an operator has made the bucket without them.
func (n *Node) openBucket(ctx context.Context, stream string, create creation) error {
	config, err := n.openStream(ctx, stream, create)
	if err != nil || config.AllowDirect {
		return err
	}
	config.AllowDirect = true
	_, err = ask(ctx, n, single, func(ctx context.Context, c *connection) (jetstream.Stream, error) {
		return c.js.UpdateStream(ctx, *config)
	})
	return err
}

func (n *Node) streamInfo(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	return ask(ctx, n, brisk, func(ctx context.Context, c *connection) (*jetstream.StreamInfo, error) {
		stream, err := c.js.Stream(ctx, name)
		if err != nil {
			return nil, err
		}
		return stream.CachedInfo(), nil
	})
}

// purge deletes a stream's messages before a sequence.
func (n *Node) purge(ctx context.Context, name string, before uint64) error {
	if before <= 1 { // nothing is before it, and JetStream may take it to mean everything
		return nil
	}
	_, err := ask(ctx, n, single, func(ctx context.Context, c *connection) (jetstream.Stream, error) {
		stream, err := c.js.Stream(ctx, name)
		if err != nil {
			return nil, err
		}
		return stream, stream.Purge(ctx, jetstream.WithPurgeSequence(before))
	})
	return err
}

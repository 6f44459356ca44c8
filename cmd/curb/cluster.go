package main

import (
	"context"
	"errors"
	"time"

	"github.com/curb/curb/internal/admin"
	"github.com/curb/curb/internal/cluster"
	"github.com/curb/curb/internal/daemon"
)

// clusterFlags make a venue one of a primary and its standbys, or one partition.
type clusterFlags struct {
	Cluster     string        `group:"Cluster" env:"CURB_CLUSTER" placeholder:"URLS" help:"Replicate through these NATS servers, such as nats://a:4222,nats://b:4222. One process is the primary and the others stand by."`
	ClusterName string        `group:"Cluster" default:"curb" help:"Names the streams, so that venues can share a NATS account."`
	Partition   string        `group:"Cluster" placeholder:"NAME" help:"Serve only this partition of the venue file."`
	Lease       time.Duration `group:"Cluster" default:"1.5s" help:"How long standbys wait for this process when it is a silent primary."`
	NATSCreds   string        `group:"Cluster" name:"nats-creds" placeholder:"FILE" help:"A NATS credentials file. A user and password, or a token, go in the URL."`
	NATSNKey    string        `group:"Cluster" name:"nats-nkey" placeholder:"FILE" help:"A file with an NKey seed."`
	NATSCA      string        `group:"Cluster" name:"nats-ca" placeholder:"FILE" help:"Use TLS, and trust these certificate authorities."`
	NATSCert    string        `group:"Cluster" name:"nats-cert" placeholder:"FILE" help:"A TLS client certificate."`
	NATSKey     string        `group:"Cluster" name:"nats-key" placeholder:"FILE" help:"Its key."`
}

// start is daemon.Start, once this process is the primary. Close the node, which
// is nil without a cluster, after the server has stopped.
func (f *clusterFlags) start(ctx context.Context, config daemon.Config, web *admin.Server) (s *daemon.Server, node *cluster.Node, err error) {
	if f.Cluster != "" && f.Partition == "" && len(config.Venue.Partitions) > 0 {
		return nil, nil, errors.New("the venue file has partitions, so --cluster needs --partition")
	}
	if config.Venue, err = config.Venue.Only(f.Partition); err != nil {
		return nil, nil, err
	}
	if f.Cluster != "" {
		if node, err = f.standBy(ctx, &config, web); err != nil {
			return nil, nil, err
		}
		config.Replica = node
	}
	if s, err = daemon.Start(config); err != nil {
		config.Reserved.Close()
		node.Close()
		return nil, nil, err
	}
	return s, node, nil
}

func (f *clusterFlags) standBy(ctx context.Context, config *daemon.Config, web *admin.Server) (*cluster.Node, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	if err := config.CheckMemory(); err != nil {
		return nil, err
	}
	node, err := cluster.Join(ctx, cluster.Config{
		URL: f.Cluster, Name: f.ClusterName, Partition: f.Partition, Lease: f.Lease,
		Credentials: f.NATSCreds, NKey: f.NATSNKey, CA: f.NATSCA, Cert: f.NATSCert, Key: f.NATSKey,
		DataDir: config.DataDir, Venue: config.Venue, Shards: config.Shards, Sizes: config.Sizes, Log: config.Log,
	})
	if err == nil {
		if err = f.follow(ctx, node, config, web); err == nil {
			return node, nil
		}
		node.Close()
	}
	if errors.Is(err, context.Canceled) {
		config.Log.Info("stopped")
		return nil, exitStatus(0)
	}
	return nil, err
}

// follow returns once this process is the primary. Whatever would stop its server from starting shows
// before it stands by, or as soon as it comes about.
func (f *clusterFlags) follow(ctx context.Context, node *cluster.Node, config *daemon.Config, web *admin.Server) (err error) {
	ctx, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	config.Reserved, err = daemon.Reserve(*config, daemon.Standby{
		Cluster: f.ClusterName + "_" + f.Partition, Excused: node.MayFollowFirstRelease, Lost: lose,
	})
	if err != nil {
		return err
	}
	web.StandBy(node)
	if err = node.Follow(ctx); err != nil {
		config.Reserved.Close()
	}
	if errors.Is(err, context.Canceled) {
		return context.Cause(ctx)
	}
	return err
}

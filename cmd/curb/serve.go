package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"time"

	"github.com/curb/curb/internal/admin"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/logs"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
)

// threadFlags are shared by every command that starts a venue.
type threadFlags struct {
	Loops     int         `group:"Threads" default:"1" help:"Event loops. Each session belongs to one."`
	Shards    int         `group:"Threads" default:"1" help:"Matcher threads. Each underlying belongs to one."`
	Idle      ring.Policy `group:"Threads" default:"park" placeholder:"park" help:"What an idle thread does: park, yield, or spin on a dedicated core."`
	Inline    bool        `group:"Threads" help:"Run the shards on the one loop's thread, to use a single core."`
	Pin       bool        `group:"Threads" default:"true" negatable:"" help:"Pin threads to CPUs and pre-fault their memory."`
	NoPreempt bool        `group:"Threads" help:"Keep Go's runtime from preempting the pinned threads. It calls a function inside the runtime."`
}

func (f *threadFlags) config(v *venue.Venue, c *console, level slog.Level) daemon.Config {
	return daemon.Config{
		Venue: v, Loops: f.Loops, Shards: f.Shards, Idle: f.Idle, Inline: f.Inline, Pin: f.Pin, NoPreempt: f.NoPreempt,
		Log: logs.New(c.err, level),
	}
}

type adminFlags struct {
	Admin          string `group:"Admin" placeholder:"ADDR" help:"Serve the live page, /metrics and curb ctl here, or off. By default 127.0.0.1:9401, or a free port if that is taken."`
	AdminTokenFile string `group:"Admin" placeholder:"FILE" help:"Read the token for changes from this file. By default CURB_ADMIN_TOKEN, or else a random one."`
	Pprof          bool   `group:"Admin" help:"Serve Go's profiles under /debug/pprof/."`
}

// listen returns nil if the admin server is off.
func (f *adminFlags) listen(dataDir string, log *slog.Logger) (*admin.Server, error) {
	if f.Admin == "off" {
		if f.Pprof {
			return nil, errors.New("--pprof needs the admin server, which is off")
		}
		return nil, nil
	}
	token, err := admin.GivenToken(f.AdminTokenFile)
	if err != nil {
		return nil, err
	}
	return admin.Listen(admin.Config{
		Addr: cmp.Or(f.Admin, admin.DefaultAddr), AnyPort: f.Admin == "", Token: token, DataDir: dataDir, Pprof: f.Pprof, Log: log,
	})
}

type serveCommand struct {
	Config      string        `placeholder:"FILE" help:"The venue file. Without one, the built-in sample venue."`
	PrintSample bool          `help:"Print the sample venue file, to start your own from, and exit."`
	Listen      string        `placeholder:"ADDR" help:"The gateway's address, in place of the venue file's (127.0.0.1:9400)."`
	Shm         string        `placeholder:"PATH" help:"Also serve clients on this host over shared memory. They dial shm:PATH."`
	BusyPoll    time.Duration `placeholder:"50us" help:"Have the kernel poll the network card this long before a loop sleeps."`
	Feed        string        `placeholder:"ADDR" help:"Send line A of the equities feed to this UDP address."`
	FeedXDP     string        `name:"feed-xdp" placeholder:"INTERFACE" help:"Send the feeds out of this Ethernet interface through AF_XDP, bypassing the kernel's UDP stack. Needs CAP_NET_RAW."`
	Data        string        `placeholder:"DIR" help:"Keep the journal here, and recover from it. Without it, nothing survives a restart."`
	Durability  string        `default:"journal" enum:"journal,sync,replicated" help:"What a reply waits for: journal survives a killed process, sync a power loss, replicated a lost machine."`
	KeepDays    int           `default:"30" placeholder:"30" help:"Keep this many days of journal, with the present one."`
	threadFlags
	LockMemory bool `group:"Threads" help:"Keep the matchers' memory out of swap."`
	adminFlags
	clusterFlags
}

func (serveCommand) Help() string {
	return `Serves XASE equities and AMXO and ARCO options on one TCP port. In the sample venue, log in to XASE as alice with the password alice-test.

On SIGINT or SIGTERM it answers what it has read, saves a snapshot and exits. See docs/venue.md, docs/gateway.md and docs/operating.md.`
}

func (f *serveCommand) Run(ctx context.Context, c *console) error {
	if f.PrintSample {
		_, err := c.out.Write([]byte(venue.SampleText))
		return err
	}
	if f.KeepDays < 1 || f.KeepDays > store.MaxKeptDays {
		return fmt.Errorf("--keep-days counts the present day, and must be from 1 to %d", store.MaxKeptDays)
	}
	c.queueLog()
	v := venue.Sample()
	if f.Config != "" {
		var err error
		if v, err = venue.Load(f.Config); err != nil {
			return err
		}
	}
	config := f.config(v, c, slog.LevelInfo)
	config.Listen, config.FeedAddr, config.LockMemory = f.Listen, f.Feed, f.LockMemory
	config.Shm, config.BusyPoll, config.FeedXDP = f.Shm, f.BusyPoll, f.FeedXDP
	config.DataDir, config.Durability = f.Data, daemon.Durability(f.Durability)
	config.Sizes.KeptDays = f.KeepDays
	return f.serve(ctx, config)
}

func (f *serveCommand) serve(ctx context.Context, config daemon.Config) error {
	// It listens first, so that a port in use leaves the data directory alone.
	web, err := f.listen(f.Data, config.Log)
	if err != nil {
		return err
	}
	s, node, err := f.start(ctx, config, web)
	if err != nil {
		web.Close()
		return err
	}
	if web != nil {
		web.Attach(s)
		config.Log.Info("serving the live page and /metrics", "url", "http://"+web.Addr()+"/")
	}
	if f.Data == "" {
		config.Log.Info("there is no --data directory, so nothing survives a restart")
	}
	debug.FreeOSMemory() // reading a large venue file leaves hundreds of megabytes
	if os.Getenv("GOGC") == "" {
		defer thread.QuietCollector()()
	}
	config.Log.Info("listening", "gateway", s.Addr(), "symbols", len(s.Venue().Symbols), "loops", f.Loops, "shards", f.Shards)
	select {
	case <-ctx.Done():
	case <-s.Failed():
	}
	web.Close()
	err = s.Stop()
	node.Close() // a standby need not wait for this process's slow readers
	if s.Linger(); err != nil {
		return err
	}
	config.Log.Info("stopped")
	return nil
}

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/measure/load"
	"github.com/curb/curb/internal/venue"
)

// targetFlags are shared by load and capacity.
type targetFlags struct {
	Profile  string   `group:"Flow" default:"mixed" enum:"maker,taker,mixed" help:"What the sessions do: maker, taker or mixed."`
	Burst    int      `group:"Flow" default:"1" help:"Send this many requests at once, at the same average rate."`
	Sessions int      `group:"Flow" placeholder:"N" help:"Sessions to share the load: by default every user, or 4 on a made-up venue."`
	MIC      string   `group:"Flow" name:"mic" default:"XASE" enum:"XASE,AMXO,ARCO" help:"The market: XASE, AMXO or ARCO."`
	Symbols  int      `group:"Flow" default:"8" help:"Trade up to this many of the venue's symbols."`
	Symbol   []string `group:"Flow" placeholder:"NAME" help:"Trade these symbols instead."`
	Price    string   `group:"Flow" default:"10.00" help:"The price that orders lie around."`

	Addr       []string `group:"Venue" placeholder:"ADDR" help:"A running venue's gateway, or one for each partition. Without it, a venue is started here."`
	Config     string   `group:"Venue" placeholder:"FILE" help:"A venue file: the users for --addr, or else the venue to start."`
	User       []string `group:"Venue" placeholder:"NAME" help:"The users to log in as."`
	Password   []string `group:"Venue" sep:"none" env:"CURB_PASSWORD" placeholder:"TEXT" help:"Their password. Repeat it to give each its own."`
	Data       string   `group:"Venue" placeholder:"DIR" help:"Keep the local venue's journal here."`
	Durability string   `group:"Venue" default:"journal" enum:"journal,sync" help:"What a reply waits for with --data: journal or sync."`
	threadFlags
}

func (f *targetFlags) target(c *console) (load.Target, error) {
	t := load.Target{
		Addrs: f.Addr, Server: f.config(nil, c, slog.LevelWarn), Users: f.User, Passwords: f.Password, MIC: f.MIC,
		Sessions: f.Sessions, Symbols: f.Symbol, SymbolCount: f.Symbols, Profile: f.Profile, Burst: f.Burst,
	}
	t.Server.DataDir, t.Server.Durability = f.Data, daemon.Durability(f.Durability)
	var err error
	if t.Mid, err = core.ParsePrice(f.Price); err != nil {
		return t, fmt.Errorf("--price: %w", err)
	}
	if f.Config != "" {
		t.Server.Venue, err = venue.Load(f.Config)
	}
	return t, err
}

type loadCommand struct {
	Rate     []int         `default:"10000" help:"Requests a second, over all sessions. A list gives a curve."`
	Duration time.Duration `placeholder:"10s" help:"How long each run lasts: by default 10s, or the whole of --file."`
	Runs     int           `default:"1" help:"Runs at each rate."`
	Timeout  time.Duration `default:"2s" help:"How long after the last request to wait for replies."`
	File     string        `placeholder:"FILE" help:"Play a LOBSTER or Databento file at its own pace, in place of a profile and a rate."`
	Speed    float64       `default:"1" help:"Play --file this many times as fast."`
	targetFlags
	outputFlags
}

func (loadCommand) Help() string {
	return `Requests go on a schedule that never waits for replies. Latency counts from when each was due, so a stall cannot hide. See docs/measuring.md.`
}

func (f *loadCommand) Run(ctx context.Context, c *console) error {
	target, err := f.target(c)
	if err != nil {
		return err
	}
	if f.File != "" {
		if target.Recording, err = load.ReadRecording(ctx, f.File, f.Speed, f.Duration); err != nil {
			return err
		}
	} else if f.Speed != 1 {
		return errors.New("--speed needs --file")
	}
	measured, err := load.Run(ctx, target, load.Plan{
		Rates: f.Rate, Length: cmp.Or(f.Duration, 10*time.Second), Runs: f.Runs, Patience: f.Timeout, Progress: c.err,
	})
	if measured == nil {
		return err
	}
	return errors.Join(err, f.writeReport(c, measured))
}

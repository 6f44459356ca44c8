package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/admin"
	"github.com/curb/curb/internal/market"
)

type demoCommand struct {
	Seed  uint64 `default:"1" help:"Equal seeds give equal orders."`
	Watch bool   `help:"Keep the market running until SIGINT, and print the address of its live page."`
	threadFlags
	adminFlags
}

func (demoCommand) Help() string {
	return `Starts a venue on a free loopback port and trades a seeded market against it for a few seconds, through the same gateway, rings and matchers as curb serve. It needs no files and keeps nothing.`
}

func (f *demoCommand) Run(ctx context.Context, c *console) error {
	if !f.Watch && f.adminFlags != (adminFlags{}) || f.Watch && f.Admin == "off" {
		return errors.New("the demo has an admin server with --watch, and only then")
	}
	v, err := market.DefineLocalVenue(market.CrowdSymbols, core.TickCent, "")
	if err != nil {
		return err
	}
	if f.Watch {
		c.queueLog()
	}
	config := f.config(v, c, slog.LevelWarn)
	var web *admin.Server
	if f.Watch {
		if web, err = f.listen("", config.Log); err != nil {
			return err
		}
	}
	local, err := market.StartLocalVenue(ctx, config)
	if err != nil {
		web.Close()
		return err
	}
	crowd := market.NewCrowd(local.Client, f.Seed)
	if !f.Watch {
		return errors.Join(market.RunDemo(ctx, local, crowd, c.out), local.Stop())
	}
	web.Attach(local.Server)
	err = keepTrading(ctx, crowd, web.Addr(), c.out)
	web.Close()
	return errors.Join(err, local.Stop())
}

// keepTrading goes at a pace that leaves a small machine room for a browser.
func keepTrading(ctx context.Context, crowd *market.Crowd, addr string, w io.Writer) error {
	const burst, interval = 40, 20 * time.Millisecond
	fmt.Fprintf(w, "Watch the market at http://%s/\nSteer it with: curb ctl --admin %[1]s --help\nCtrl-C stops it.\n", addr)
	ticks := time.NewTicker(interval)
	defer ticks.Stop()
	for ; ctx.Err() == nil; <-ticks.C {
		for range burst {
			if err := crowd.Trade(1); err != nil {
				return err
			}
		}
	}
	return nil
}

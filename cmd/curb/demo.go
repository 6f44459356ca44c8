package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/demo"
	"github.com/curb/curb/internal/local"
)

type demoCommand struct {
	Seed uint64 `default:"1" help:"Equal seeds give equal orders."`
	threadFlags
}

func (demoCommand) Help() string {
	return `Starts a venue on a free loopback port and trades a seeded market against it for a few seconds, through the same gateway, rings and matchers as curb serve. It needs no files and keeps nothing.`
}

func (f *demoCommand) Run(ctx context.Context, c *console) error {
	v, err := local.Venue(demo.Symbols, core.TickCent, "")
	if err != nil {
		return err
	}
	trader, err := local.Start(ctx, f.config(v, c, slog.LevelWarn))
	if err != nil {
		return err
	}
	return errors.Join(demo.Run(ctx, trader, demo.NewMarket(trader.Client, f.Seed), c.out), trader.Stop())
}

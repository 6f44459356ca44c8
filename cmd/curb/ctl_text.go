package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/curb/curb/internal/admin"
)

func ctlTable(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }

func writeCtlStatus(w io.Writer, s admin.Status) {
	t := ctlTable(w)
	defer t.Flush()
	state := "accepting"
	if !s.Accepting {
		state = "NOT accepting"
	}
	fmt.Fprintf(t, "gateway\t%s, %s, up %v\n", s.Gateway, state, time.Duration(s.UptimeSeconds)*time.Second)
	fmt.Fprintf(t, "durability\t%s, %d bytes behind\n", s.Durability, s.JournalLagBytes)
	fmt.Fprintf(t, "symbols\t%d\nconnections\t%d\nopen orders\t%d\n", s.Symbols, s.Connections, s.OpenOrders)
	fmt.Fprintf(t, "requests\t%d\nfills\t%d\nsession rejects\t%d\n", s.Requests, s.Fills, s.SessionRejects)
	fmt.Fprint(t, "\nshard\tcommands\topen orders\tqueued bytes\tring stalls\n")
	for i, shard := range s.Shards {
		fmt.Fprintf(t, "%d\t%d\t%d\t%d\t%d\n", i, shard.Commands, shard.OpenOrders, shard.QueuedBytes, shard.RingStalls)
	}
	if len(s.Rejects) > 0 {
		fmt.Fprint(t, "\nrejects\tcode\treason\n")
	}
	for _, r := range s.Rejects {
		fmt.Fprintf(t, "%d\t%d\t%s\n", r.Count, r.Code, r.Reason)
	}
}

func writeCtlSessions(w io.Writer, all admin.Sessions) {
	t := ctlTable(w)
	defer t.Flush()
	fmt.Fprint(t, "user\tmarket\tstate\tconnections\treceived\tsent\tbacklog\tfirms\n")
	for _, s := range all.Sessions {
		fmt.Fprintf(t, "%s\t%s\t%s\t%d\t%d\t%d\t%d\t%s\n",
			s.User, s.Market, s.State, s.Connections, s.Received, s.Sent, s.Backlog, cmp.Or(strings.Join(s.Firms, " "), "-"))
	}
}

func writeCtlSymbols(w io.Writer, found admin.Symbols) {
	t := ctlTable(w)
	defer t.Flush()
	fmt.Fprint(t, "symbol\tmarket\tid\trules\tshard\n")
	for _, s := range found.Symbols {
		fmt.Fprintf(t, "%s\t%s\t%d\t%s\t%d\n", s.Symbol, s.Market, s.ID, s.Rules, s.Shard)
	}
	if more := found.Total - len(found.Symbols); more > 0 {
		fmt.Fprintf(t, "and %d more\n", more)
	}
}

func writeCtlBook(w io.Writer, b admin.Book) {
	const maxTrades = 10
	fmt.Fprintf(w, "%s on %s, %s, %s\n", b.Symbol, b.Market, b.Rules, b.State)
	fmt.Fprintf(w, "away bid %v, away offer %v, last sale %s\n\n", b.Bids.Away, b.Offers.Away, cmp.Or(b.LastSale, "none"))
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	defer t.Flush()
	fmt.Fprint(t, "size\tbid\toffer\tsize\t\n")
	for i := range max(len(b.Bids.Levels), len(b.Offers.Levels), 1) {
		bid, bidSize := ctlCells(b.Bids, i)
		offer, offerSize := ctlCells(b.Offers, i)
		fmt.Fprintf(t, "%s\t%s\t%s\t%s\t\n", bidSize, bid, offer, offerSize)
	}
	if b.Bids.Cut || b.Offers.Cut {
		fmt.Fprint(t, "There is more: --whole counts every order.\n")
	}
	if len(b.Trades) > 0 {
		fmt.Fprint(t, "\ntrade time\ttaker\tsize\tprice\t\n")
	}
	for _, trade := range b.Trades[:min(len(b.Trades), maxTrades)] {
		fmt.Fprintf(t, "%s\t%s\t%d\t%s\t\n", trade.Time.Local().Format("15:04:05.000000"), trade.Taker, trade.Size, trade.Price)
	}
}

func ctlCells(side admin.Side, i int) (price, size string) {
	if i >= len(side.Levels) {
		return "-", "-"
	}
	if size = fmt.Sprint(side.Levels[i].Size); side.Cut && i == len(side.Levels)-1 {
		size = ">=" + size
	}
	return side.Levels[i].Price, size
}

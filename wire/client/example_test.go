package client_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// Buy 100 shares at $10 or better, and print the replies until the order is done.
func Example() {
	c, err := client.Dial(context.Background(), client.Config{
		Addrs: []string{os.Getenv("GATEWAY")}, MIC: pillar.XASE,
		User: "trader", Password: os.Getenv("PASSWORD"), AutoReconnect: true,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	symbol, found := c.Reference().Symbol("XYZ")
	if !found {
		log.Fatal("the venue does not list XYZ")
	}
	order := client.Order{SymbolID: symbol.ID, Side: pillar.SideBuy, Price: 10 * pillar.PriceScale, Qty: 100, TimeInForce: pillar.TIFIOC}
	if _, err := c.NewOrder(&order); err != nil {
		log.Fatal(err)
	}
	if err := c.Flush(); err != nil {
		log.Fatal(err)
	}
	for {
		reply, err := c.Receive(time.Second)
		if err != nil {
			log.Fatal(err)
		}
		e, err := reply.Event()
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(e.Kind, e.Qty, e.Price, e.Reason)
		if e.Kind == client.KindRejected || e.Kind == client.KindCanceled || e.Kind == client.KindFill && e.LeavesQty == 0 {
			return
		}
	}
}

package core_test

import (
	"fmt"
	"log"

	"github.com/curb/curb/core"
)

// A program embeds the matcher by giving it a sink, listing a symbol, and
// calling one method for each command.
func Example() {
	m, err := core.New(core.Config{Sink: func(events []core.Event) {
		for _, e := range events {
			fmt.Printf("%v: order %d, %d@%v\n", e.Kind, e.Order.ID, e.Quantity, e.Price)
		}
	}})
	if err != nil {
		log.Fatal(err)
	}
	xyz, err := m.AddSymbol(core.PriceTime.Defaults())
	if err != nil {
		log.Fatal(err)
	}

	m.Submit(&core.Order{Symbol: xyz, ID: 1, Side: core.Sell, Quantity: 100, Price: 1025 * core.Cent})
	m.Submit(&core.Order{Symbol: xyz, ID: 2, Side: core.Buy, Quantity: 150, Price: 1030 * core.Cent})
	m.Flush()

	fmt.Println("bids:", m.Depth(make([]core.Level, 0, 5), xyz, core.Buy))
	// Output:
	// rest: order 1, 100@10.25
	// trade: order 2, 100@10.25
	// rest: order 2, 50@10.30
	// bids: [{10.30 50}]
}

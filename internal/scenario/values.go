package scenario

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/curb/curb/core"
)

// A quantity or price that does not fit its type becomes one of these. Every
// rulebook refuses them, so the order gets a reject and the file still runs.
const (
	hugeQuantity core.Quantity = math.MaxUint32
	hugePrice                  = core.Market - 1
)

func allDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// readName reads an id or a name.
func (p *parser) readName(what string) string {
	word := p.next(what)
	if strings.ContainsAny(word, "@=") {
		p.expect(what + ", which has no @ or =")
	}
	return word
}

// count reads a setting that is a whole number.
func (p *parser) count(text string, least, most uint32) uint32 {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil || uint32(n) < least || uint32(n) > most {
		p.expect(fmt.Sprintf("a whole number from %d to %d", least, most))
	}
	return uint32(n)
}

// bigCount reads a whole number of 63 bits.
func (p *parser) bigCount(text string) uint64 {
	n, err := strconv.ParseUint(text, 10, 63)
	if err != nil {
		p.expect("a whole number")
	}
	return n
}

// list reads a value that is a fixed number of parts with a separator between them.
func (p *parser) list(text, separator string, count int, example string) []string {
	parts := strings.SplitN(text, separator, count+1)
	if len(parts) != count {
		p.expect("a value such as " + example)
		return make([]string, count)
	}
	return parts
}

// price reads any decimal of at most four places.
func (p *parser) price(text string) core.Price {
	price, err := core.ParsePrice(text)
	if err == nil {
		return price
	}
	// If it parses without its whole part, only its size is wrong.
	whole, places, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(text, "-"), "$"), ".")
	if _, err := core.ParsePrice("0." + places); err != nil || !allDigits(whole) {
		p.expect("a price such as 10.25, with at most four decimal places")
	}
	return hugePrice
}

// marketPrice reads a price that describes the market, such as a last sale. Out of
// range it is an error in the file, whereas an order's price gets a reject.
func (p *parser) marketPrice(text string, rules core.Rules) core.Price {
	price := p.price(text)
	if price <= 0 || price > rules.MaxPrice() {
		p.expect(fmt.Sprintf("a price above 0 and under %v", rules.MaxPrice()+1))
	}
	return price
}

// sizeAtPrice reads an order's QTY@PRICE. The matcher judges their range.
func (p *parser) sizeAtPrice() (core.Quantity, core.Price) {
	size, price, ok := strings.Cut(p.next("QTY@PRICE"), "@")
	if !ok || !allDigits(strings.TrimPrefix(size, "-")) {
		p.expect("QTY@PRICE with a whole quantity, such as 100@10.25")
	}
	quantity := hugeQuantity
	if n, err := strconv.ParseUint(size, 10, 32); err == nil {
		quantity = core.Quantity(n)
	}
	return quantity, p.limit(price)
}

// limit reads a price or "market".
func (p *parser) limit(text string) core.Price {
	if strings.EqualFold(text, core.Market.String()) {
		return core.Market
	}
	return p.price(text)
}

// modifier reads the value of stp=, a self-trade prevention modifier.
func (p *parser) modifier(text string) core.SelfTrade {
	return oneOf(p, text, core.CancelNewest, core.CancelOldest, core.CancelBoth, core.Decrement, core.SelfTradeNone)
}

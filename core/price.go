package core

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// Price is a number of $0.0001.
type Price int64

const (
	// Cent is $0.01.
	Cent Price = 100
	// Dollar is $1.00.
	Dollar Price = 10_000
	// Market is the price of a market order.
	Market Price = math.MaxInt64
)

// Quantity is a number of shares or contracts.
type Quantity uint32

var (
	errPriceSyntax = errors.New("a price is a decimal such as 10.25")
	errPricePlaces = errors.New("a price has at most four decimal places")
	errPriceRange  = errors.New("a price has at most 14 digits before the point")
)

// ParsePrice reads an exact decimal of at most four places. A sign and then a
// dollar sign may lead.
func ParsePrice(text string) (Price, error) {
	text, negative := strings.CutPrefix(text, "-")
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "$"), ".")
	switch digits := whole + fraction; {
	case digits == "" || strings.Trim(digits, "0123456789") != "":
		return 0, errPriceSyntax
	case len(fraction) > 4:
		return 0, errPricePlaces
	case len(strings.TrimLeft(whole, "0")) > 14:
		return 0, errPriceRange
	}
	var price Price
	for _, digit := range whole + fraction + "0000"[len(fraction):] {
		price = price*10 + Price(digit-'0')
	}
	if negative {
		price = -price
	}
	return price, nil
}

// String prints dollars with two to four places, or "market".
func (p Price) String() string {
	if p == Market {
		return "market"
	}
	sign, size := "", uint64(p)
	if p < 0 {
		sign, size = "-", -size
	}
	places := strconv.FormatUint(uint64(Dollar)+size%uint64(Dollar), 10)[1:]
	return sign + strconv.FormatUint(size/uint64(Dollar), 10) + "." + places[:2] + strings.TrimRight(places[2:], "0")
}

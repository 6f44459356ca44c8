package scenario

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	nanosPerMilli = 1_000_000
	milliPlaces   = 6
)

// nanos reads a whole number of milliseconds from least to most, and returns it in
// nanoseconds.
func (p *parser) nanos(text string, least, most uint32) int64 {
	return int64(p.count(text, least, most)) * nanosPerMilli
}

// span is nanos for a setting, which a venue may give to the nanosecond.
func (p *parser) span(text string, least, most uint32) int64 {
	whole, places, isDecimal := strings.Cut(text, ".")
	if !isDecimal {
		return p.nanos(text, least, most)
	}
	nanos, err := strconv.ParseInt(whole+places+strings.Repeat("0", max(milliPlaces-len(places), 0)), 10, 64)
	if err != nil || !allDigits(whole+places) || len(places) > milliPlaces || nanos == 0 || nanos > int64(most)*nanosPerMilli {
		p.expect(fmt.Sprintf("milliseconds above 0 and up to %d, with at most six decimal places", most))
	}
	return nanos
}

// millisText is what span reads.
func millisText(nanos int64) string {
	text := fmt.Sprintf("%d.%06d", nanos/nanosPerMilli, nanos%nanosPerMilli)
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}

// TimeText spells a time in nanoseconds since 1970.
func TimeText(nanos int64) string {
	return time.Unix(0, nanos).UTC().Format("2006-01-02T15:04:05.000000000Z")
}

// instant reads what TimeText spells, in any time zone and with any number of places.
func (p *parser) instant(text string) (nanos int64) {
	at, err := time.Parse(time.RFC3339Nano, strings.ToUpper(text))
	if err != nil || at.Before(time.Unix(0, 0)) || at.After(time.Unix(0, math.MaxInt64)) {
		p.expect("a time such as 2027-01-04T15:00:00.25Z, from 1970 to 2261")
		return 0
	}
	return at.UnixNano()
}

// ClockLine returns the command that advances the clock to a time.
func ClockLine(nanos int64) string { return "clock " + TimeText(nanos) }

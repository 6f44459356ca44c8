package core

// What an order may do follows from two tables: one row for its Type and one
// for its TimeInForce. A value with no row has no traits, so no path admits it.
//
// The numbers of both enums are stored in journals and snapshots, and their
// order means nothing. To add a value, give it an unused number in order.go, a
// row here and a word in names.go.
//
// Each table has a row for every byte, so that a look-up needs no bounds check.

// typeTraits is a set of things that a Type does.
type typeTraits uint16

const (
	// enterable: a caller may send it. The matcher keeps the others to itself.
	enterable typeTraits = 1 << iota
	// quoting: it is one side of a market maker's quote. It rests under its
	// QuoteID, in place of the previous one, and only in options.
	quoting
	// dayOnly: it takes no time in force but Day.
	dayOnly
	// reservable: it may display only part of its size.
	reservable

	// routable: it goes to an away market that has a better price.
	routable
	// takesDisplayedOnly: on arrival it passes undisplayed size by.
	takesDisplayedOnly
	// neverTaking: it does not match as the taker, and rests a tick short of all
	// interest on the other side of this book.
	neverTaking
	// refusedIfTaking: it is rejected if its limit reaches the other side, here
	// or away.
	refusedIfTaking

	// postsAtLimit: if its limit reaches nothing, here or away, it rests wholly
	// displayed at that limit, and no other rule need be asked. Leave it off a
	// type that takes its price from the market or waits for a trigger.
	postsAtLimit
	// neverLocks: what is left of it goes rather than lock or cross the away quote.
	neverLocks
	// sliding: rather than lock or cross the away quote, it works at that price
	// and displays a tick short of it. It follows the quote back to its limit.
	sliding
	// blind: it moves like a sliding type, but displays nothing while it does.
	blind
	// neverDisplayed: a blind type that stays undisplayed even at its limit.
	neverDisplayed

	// addOnly is either way of only adding liquidity. An auction cannot honour
	// that, so these types are refused while a symbol is not open, and a halt
	// cancels them.
	addOnly = neverTaking | refusedIfTaking
)

var traitsOfType = [256]typeTraits{
	Limit:  enterable | postsAtLimit | reservable | routable,
	PNP:    enterable | postsAtLimit | reservable | neverLocks,
	PNPB:   enterable | postsAtLimit | blind,
	RPNP:   enterable | postsAtLimit | dayOnly | sliding,
	ALO:    enterable | postsAtLimit | dayOnly | reservable | refusedIfTaking,
	RALO:   enterable | postsAtLimit | dayOnly | sliding | neverTaking,
	Hidden: enterable | blind | neverDisplayed,
	Quote:  enterable | postsAtLimit | dayOnly | quoting | neverLocks,
	MMLO:   enterable | postsAtLimit | dayOnly | quoting | neverLocks | takesDisplayedOnly,
	MMALO:  enterable | postsAtLimit | dayOnly | quoting | sliding | neverTaking,
	MMRP:   enterable | postsAtLimit | dayOnly | quoting | sliding,
	held:   dayOnly | routable,
}

// has reports whether t has any of these traits.
func (t Type) has(traits typeTraits) bool { return traitsOfType[t]&traits != 0 }

func (t Type) hasRow() bool { return traitsOfType[t] != 0 }

// takenAtAnyPrice reports whether the type itself gives no reason to refuse an
// order in an open market, wherever the bids and offers stand.
func (t Type) takenAtAnyPrice() bool {
	return traitsOfType[t]&(postsAtLimit|refusedIfTaking) == postsAtLimit
}

// timeInForceTraits is a set of things that a TimeInForce lets an order do.
type timeInForceTraits uint8

const (
	// continuous: a caller may send it into continuous trading.
	continuous timeInForceTraits = 1 << iota
	// parks: it waits outside continuous trading, for an auction or a cross.
	parks
	// rests: what does not trade on arrival may stay. Without this an order needs
	// an open market, and has no use for a reserve.
	rests
	// mayRoute: it goes to an away market if its type is routable.
	mayRoute
	// outlivesDay: it does not expire at the close.
	outlivesDay
	// cubeOnly: it rests only while a CUBE runs, at a price in pennies whatever
	// the series' tick.
	cubeOnly
	// halfOfCross: only the matcher gives it, to two orders that it accepted
	// together. Each guarantees the other, so neither can be changed or cancelled.
	halfOfCross
)

// An order's record and its snapshot have three bits for the time in force (see
// terms), so a row's number must be under 8.
var traitsOfTimeInForce = [256]timeInForceTraits{
	Day:     continuous | rests | mayRoute,
	IOC:     continuous,
	GTC:     continuous | rests | mayRoute | outlivesDay,
	AtOpen:  parks | rests,
	OnClose: parks | rests,
	GTX:     parks | rests | cubeOnly,
	paired:  parks | rests | cubeOnly | halfOfCross,
}

// has reports whether t has any of these traits.
func (t TimeInForce) has(traits timeInForceTraits) bool { return traitsOfTimeInForce[t]&traits != 0 }

func (t TimeInForce) hasRow() bool { return traitsOfTimeInForce[t] != 0 }

// enterable reports whether a caller may send t.
func (t TimeInForce) enterable() bool { return t.hasRow() && !t.has(halfOfCross) }

// parksForAuction reports whether t is for an opening or closing auction only.
func (t TimeInForce) parksForAuction() bool { return t.has(parks) && !t.has(cubeOnly) }

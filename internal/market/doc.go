// Package market supplies participants that trade against a venue. They use the
// same client and the same order entry protocol, Pillar, as a real firm, so their
// orders pass through the whole venue and not only through its matcher.
//
//   - [LocalVenue] is a throwaway venue inside this process, with one client logged
//     in to it.
//   - [Crowd] simulates many traders from a seed. [RunDemo] trades one for a few
//     seconds and prints what happened.
//   - [Replay] plays a recorded market data file, and counts the recorded
//     executions that the venue reproduces.
//
// The participants here wait for their replies before they send more. Package
// measure/load sends at a fixed rate whatever the venue does.
package market

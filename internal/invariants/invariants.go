// Package invariants says whether this build audits its own state.
//
// With the build tag "invariants", a shard checks its books, tickets and credit
// after every command, and stops the program at the first that is wrong. That is
// far too slow for a real venue, and it allocates. Without the tag, the compiler
// removes every trace of it.
package invariants

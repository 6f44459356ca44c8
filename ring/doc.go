// Package ring passes messages from one thread to one other thread without
// locks, allocation or system calls.
//
// [Ring] holds values of one type inside a process. [Producer] and [Consumer]
// carry variable-length byte records through memory that the caller supplies,
// which may be shared with an untrusted process. Both kinds work in batches:
// nothing is visible to the consumer before Publish, and no space returns to
// the producer before Release. A full ring is a return value, never a wait.
//
// A thread with nothing to do calls its [Idler]. If that may put it to sleep,
// its producers ring its [Bell] after they publish.
package ring

// lineBytes separates data that different threads write. It is two cache
// lines, because Intel's prefetcher fetches lines in pairs and Apple's lines
// are this long.
const lineBytes = 128

type padding [lineBytes]byte

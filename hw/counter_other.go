//go:build !amd64 && !arm64

package hw

// Other architectures have no counter here, and use the runtime's clock.
const counterName = "runtime"

func readCounter() uint64 { return 0 }

func glanceAtCounter() uint64 { return 0 }

func counterHertz() uint64 { return 0 }

// Package sharedtest finds test data that may not be redistributed. It lives
// in a folder named shared beside the checkout.
package sharedtest

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Path returns the path of name inside the shared folder. Where it is absent
// the test is skipped, or fails under CI=true.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "..", "..", "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("test data is missing: %v", err)
		}
		t.Skipf("needs ../shared/%s, which is not distributed with curb", name)
	}
	return path
}

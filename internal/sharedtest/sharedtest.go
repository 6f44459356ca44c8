// Package sharedtest finds test data that may not be redistributed. It lives
// in a folder named shared beside the checkout. It also has the settings that slow fuzz targets share.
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

// Scenarios returns the text of each scenario in a folder, shared or not, by its
// path. It fails the test if there is none.
func Scenarios(t testing.TB, folder string) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(folder, "*.scn"))
	if len(paths) == 0 {
		t.Fatalf("no scenarios in %s", folder)
	}
	texts := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[path] = string(text)
	}
	return texts
}

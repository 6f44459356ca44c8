package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestGeneratedFilesAreCurrent(t *testing.T) {
	const dir = "../../pillar"
	files := generate(&pillar, dir+"/testdata")
	for name, want := range files {
		if got, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is stale: run go generate ./wire/pillar", name)
		}
	}
	if found, _ := filepath.Glob(dir + "/*_gen.go"); len(found) != len(files) {
		t.Errorf("found %d generated files, want %d", len(found), len(files))
	}
}

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestGeneratedFilesAreCurrent(t *testing.T) {
	for name, c := range codecs {
		t.Run(name, func(t *testing.T) { checkCurrent(t, c) })
	}
}

func checkCurrent(t *testing.T, c *codec) {
	dir := "../../" + c.pkg
	files := generate(c, dir+"/testdata")
	for name, want := range files {
		if got, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is stale: run go generate ./wire/%s", name, c.pkg)
		}
	}
	if found, _ := filepath.Glob(dir + "/*_gen.go"); len(found) != len(files) {
		t.Errorf("found %d generated files, want %d", len(found), len(files))
	}
}

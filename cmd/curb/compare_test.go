package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCompareExitStatus(t *testing.T) {
	dir := t.TempDir()
	file := func(name string, perSecond int) string {
		path := filepath.Join(dir, fmt.Sprint(name, perSecond))
		text := fmt.Sprintf(`{"results":[{"name":%q,"messages_per_second":%d}]}`, name, perSecond)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	base := file("a", 1000)
	for _, c := range []struct {
		want int
		args []string
	}{
		{0, []string{file("a", 980)}},
		{1, []string{file("a", 800)}},
		{0, []string{file("a", 800), "--threshold", "25"}},
		{2, []string{file("b", 1000)}},
		{2, []string{filepath.Join(dir, "missing")}},
		{2, []string{dir}},
		{2, []string{base, "--threshold", "NaN"}},
	} {
		if got := run(t.Context(), append([]string{"compare", base}, c.args...), &console{nil, io.Discard, io.Discard}); got != c.want {
			t.Errorf("%v: status %d, want %d", c.args, got, c.want)
		}
	}
}

func TestLoadKeepsItsOtherOutputsWhenOnePathIsBad(t *testing.T) {
	dir := t.TempDir()
	var out, errs bytes.Buffer
	status := run(t.Context(), []string{
		"load", "--no-pin", "--rate", "1000", "--duration", "40ms", "--timeout", "30s", "--json",
		"--html", filepath.Join(dir, "missing", "r.html"), "--hlog", filepath.Join(dir, "r.hlog"),
	}, &console{nil, &out, &errs})
	_, err := os.Stat(filepath.Join(dir, "r.hlog"))
	if status != 1 || err != nil || !strings.Contains(errs.String(), "--html") || !strings.Contains(out.String(), `"load-mixed-1000"`) {
		t.Errorf("status %d, %v\n%s%s", status, err, &errs, &out)
	}
}

package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

// facts is a set of things that a program may rely on, each worded as a line of a
// list in testdata/released.
type facts map[string]bool

func (f facts) add(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

// releasedList returns the lines of a list that was made from the first release.
func releasedList(t *testing.T, name string) []string {
	t.Helper()
	return strings.Split(strings.TrimSpace(readText(t, "testdata", "released", name)), "\n")
}

// expectReleased fails for each line of a list that no longer holds. New facts pass.
func (f facts) expectReleased(t *testing.T, name string) {
	t.Helper()
	for _, line := range releasedList(t, name) {
		if !f[line] {
			t.Errorf("%s: this was released, and no longer holds: %s", name, line)
		}
	}
}

// addJSON adds the path and the type of every value in a document.
func (f facts) addJSON(t *testing.T, source, document string) {
	t.Helper()
	var value any
	if err := json.Unmarshal([]byte(document), &value); err != nil {
		t.Fatalf("%s: %v in:\n%s", source, err, document)
	}
	f.addValue(source+": $", value)
}

func (f facts) addValue(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		f.add("%s object", path)
		for key, member := range value {
			f.addValue(path+"."+key, member)
		}
	case []any:
		f.add("%s array", path)
		for _, item := range value {
			f.addValue(path+"[]", item)
		}
	case string:
		f.add("%s string", path)
	case float64:
		f.add("%s number", path)
	case bool:
		f.add("%s boolean", path)
	}
}

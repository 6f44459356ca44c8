package compare

import (
	"fmt"
	"strings"
	"testing"

	"github.com/curb/curb/internal/memory"
)

func TestResultsBeyondMemoryAreRefused(t *testing.T) {
	const one, tooMany = `{"name":"a","p50_ns":1}`, "too many results"
	var names strings.Builder
	for i := range 4000 {
		fmt.Fprintf(&names, `{"name":"a%d","p50_ns":1},`, i)
	}
	for name, c := range map[string][2]string{
		"empty items": {`{"results":[` + strings.Repeat("{},", 100_000) + `{}]}`, tooMany},
		"runs":        {`{"results":[` + one + `],"runs_messages_per_second":{"a":[` + strings.Repeat("1,", 12_000) + `1]}}`, tooMany},
		"documents":   {strings.Repeat(`{"results":[`+one+`]}`, 40_000), tooMany},
		"names":       {`{"results":[` + names.String() + one + `]}`, tooMany},
		"one string":  {`{"notes":["` + strings.Repeat("x", 8<<20) + `"]}`, tooMany},
		"a long name": {`{"results":[{"name":"` + strings.Repeat("x", 2000) + `","p50_ns":1}]}`, "longer than 1024 bytes"},
	} {
		undo := memory.Pretend(12 << 20)
		results, err := decodeResults(strings.NewReader(c[0]))
		if err == nil {
			_, err = defaultGate.Compare(results, results)
		}
		if undo(); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: got %.200v", name, err)
		}
	}
}

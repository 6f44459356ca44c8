package core

import (
	"encoding"
	"fmt"
	"strings"
	"testing"
)

func checkWords[T interface {
	~uint8
	fmt.Stringer
}, P interface {
	*T
	encoding.TextUnmarshaler
}](t *testing.T, last T) {
	t.Helper()
	var got T
	for want := T(0); want <= last; want++ {
		if err := P(&got).UnmarshalText([]byte(strings.ToUpper(want.String()))); err != nil || got != want {
			t.Errorf("%v came back as %v, %v", want, got, err)
		}
	}
	if err := P(&got).UnmarshalText([]byte((last + 1).String())); err == nil || !strings.Contains(err.Error(), last.String()) {
		t.Errorf("the value after %v: %v", last, err)
	}
}

func TestWordsRoundTrip(t *testing.T) {
	checkWords(t, Sell)
	checkWords(t, MMRP)
	checkWords(t, GTX)
	checkWords(t, Closed)
	checkWords(t, CancelAndBlock)
	checkWords(t, Decrement)
	checkWords(t, TickUnit)
	checkWords(t, ArcaOptions)
}

func TestWordsMaySkipNumbers(t *testing.T) {
	names := []string{0: "first", 2: "third"}
	if got := nameOf(names, Type(1)); got != "1" {
		t.Errorf("a skipped number prints as %q", got)
	}
	if err := parseName(names, nil, new(Type)); fmt.Sprint(err) != "expected one of first, third" {
		t.Errorf("the empty word: %v", err)
	}
}

package main

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
)

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	offers, demands := commandLineFacts()
	for _, name := range perf.CoreWorkloads() {
		offers.add("curb bench core: argument 1 may be %s", name)
	}
	offers.expectReleased(t, "commands.txt")

	// A demand works the other way round: it may go, and a released command may not gain one.
	released, releasedDemands := releasedList(t, "commands.txt"), releasedList(t, "required.txt")
	for demand := range demands {
		command, _, _ := strings.Cut(demand, ":")
		if slices.Contains(released, command) && !slices.Contains(releasedDemands, demand) {
			t.Errorf("the release did not demand this: %s", demand)
		}
	}
}

// Some flags read their own values, so kong's model cannot list them.
func TestReleasedFlagValuesParse(t *testing.T) {
	for _, line := range []string{
		"serve --idle park", "serve --idle yield", "serve --idle spin",
		"capacity --slo p50=50us,p90=80us,p99=200us,p99.9=1ms,max=5ms",
		"ctl away XYZ --bid 100@9.99 --offer none",
	} {
		if _, err := kong.Must(&commands{}).Parse(strings.Fields(line)); err != nil {
			t.Errorf("curb %s: %v", line, err)
		}
	}
}

func TestReleasedVenueFileKeysRemain(t *testing.T) {
	if _, err := venue.Load(filepath.Join("testdata", "released", "venue-keys.toml")); err != nil {
		t.Fatal(err)
	}
}

// commandLineFacts returns what each command takes, and what it cannot run without.
func commandLineFacts() (offers, demands facts) {
	offers, demands = facts{}, facts{}
	var visit func(path string, node *kong.Node)
	visit = func(path string, node *kong.Node) {
		for _, child := range node.Children {
			for _, name := range append([]string{child.Name}, child.Aliases...) {
				visit(path+" "+name, child)
			}
		}
		if node.DefaultCmd != nil {
			visit(path, node.DefaultCmd)
		}
		if !node.Leaf() {
			return
		}
		offers.add("%s", path)
		for i, argument := range node.Positional {
			addValueFacts(offers, demands, fmt.Sprintf("%s: argument %d", path, i+1), argument)
		}
		// A command has its parents' flags too, so it does not matter which declares one.
		for parent := node; parent != nil; parent = parent.Parent {
			for _, flag := range parent.Flags {
				addFlagFacts(offers, demands, path, flag)
			}
		}
	}
	visit("curb", kong.Must(&commands{}).Model.Node)
	return offers, demands
}

func addFlagFacts(offers, demands facts, command string, flag *kong.Flag) {
	for _, name := range append([]string{flag.Name}, flag.Aliases...) {
		subject := command + ": --" + name
		addValueFacts(offers, demands, subject, flag.Value)
		if flag.Short != 0 {
			offers.add("%s is also -%c", subject, flag.Short)
		}
		if flag.Tag.Negatable != "" {
			offers.add("%s can be negated", subject)
		}
		for _, variable := range flag.Envs {
			offers.add("%s is also $%s", subject, variable)
		}
		if flag.IsSlice() && flag.Tag.Sep > 0 {
			offers.add("%s is split at %q", subject, flag.Tag.Sep)
		} else if flag.IsSlice() {
			offers.add("%s is not split", subject)
		}
	}
}

func addValueFacts(offers, demands facts, subject string, value *kong.Value) {
	offers.add("%s takes %s", subject, describeType(value.Target.Type()))
	if value.HasDefault {
		offers.add("%s defaults to %s", subject, value.Default)
	}
	if value.Enum != "" {
		for _, word := range value.EnumSlice() {
			offers.add("%s may be %s", subject, word)
		}
	}
	if value.Required {
		demands.add("%s", subject)
	}
}

// describeType tells apart only the types that are written differently.
func describeType(t reflect.Type) string {
	_, readsText := reflect.PointerTo(t).MethodByName("UnmarshalText")
	switch zero := reflect.Zero(t); {
	case readsText:
		return "text"
	case t.Kind() == reflect.Slice:
		return describeType(t.Elem()) + ", repeated"
	case t == reflect.TypeFor[time.Duration]():
		return "a duration"
	case t.Kind() == reflect.Bool:
		return "no value"
	case zero.CanInt(), zero.CanUint():
		return "a whole number"
	case zero.CanFloat():
		return "a number"
	}
	return "text"
}

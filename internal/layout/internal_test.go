package layout_test

import (
	"bytes"
	"go/ast"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// layers orders the packages inside internal, from the bottom up. A package may import only
// those of lower layers, so none can come to depend on something that is built upon it.
var layers = [][]string{
	// What knows nothing of trading.
	{"cpu", "logs", "memory", "seats"},
	{"linger"},
	{"invariants", "journal", "netns", "sharedtest", "snapshot", "textfile", "thread", "transport/eventloop", "cluster/natstest", "scenario/headroom", "scenario/saved"},
	// The words that every part shares.
	{"display", "journal/fakedisk", "reason", "recording", "scenario", "venue", "measure/report"},
	{"request"},
	{"command", "report"},
	// Orders on one side, and connections on the other. Neither side knows the other, or a protocol.
	{"risk", "stream", "feed", "ticket"},
	{"catalog"},
	{"orders", "gateway"},
	// The protocols, and the shard that joins one to the orders.
	{"entry/pillar"},
	{"shard", "transport", "transport/inprocess", "xdp"},
	// A whole venue.
	{"store"},
	{"replica", "scenario/dump"},
	{"assembly"},
	{"cluster", "daemon", "faultsim"},
	// What drives a running venue.
	{"admin", "market", "measure/load", "scenario/wirecheck"},
	{"measure/bench", "measure/capacity", "measure/compare", "measure/feedbench"},
}

// mustNotReach lists what a package may not depend on, even through others, although it lies
// lower. A name stands for everything below it too.
var mustNotReach = map[string][]string{
	"internal/orders":  {"wire", "internal/stream", "internal/feed", "internal/thread"},
	"internal/catalog": {"wire", "internal/stream", "internal/feed", "internal/thread"},
	"internal/risk":    {"wire", "internal/journal", "internal/thread"},
	"internal/command": {"wire"},
	"internal/report":  {"wire"},
	"internal/gateway": {"internal/risk", "internal/report"},
	"internal/entry":   {"internal/orders", "internal/risk"},
}

// maxPackageLines is as much as a reader can be asked to take in at once.
const maxPackageLines = 3500

// packageImports returns what each of the module's packages imports from the module.
func packageImports(t *testing.T) map[string][]string {
	graph := map[string][]string{}
	eachFile(t, func(name, _ string, file *ast.File) {
		ours := graph[path.Dir(name)]
		for _, imported := range imports(file) {
			if rest, ok := strings.CutPrefix(imported, module); ok && !slices.Contains(ours, rest) {
				ours = append(ours, rest)
			}
		}
		graph[path.Dir(name)] = ours
	})
	return graph
}

func isWithin(name, folder string) bool { return strings.HasPrefix(name+"/", folder+"/") }

func layerOf(name string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, strings.TrimPrefix(name, "internal/")) })
}

func TestInternalPackagesImportOnlyLowerLayers(t *testing.T) {
	graph := packageImports(t)
	for name, imported := range graph {
		if !isWithin(name, "internal") {
			continue
		}
		if layerOf(name) < 0 {
			t.Errorf("%s is in no layer", name)
			continue
		}
		for _, other := range imported {
			if isWithin(other, "internal") && layerOf(other) >= layerOf(name) {
				t.Errorf("%s imports %s, which is not below it", name, other)
			}
		}
	}
	for _, name := range slices.Concat(layers...) {
		if _, exists := graph["internal/"+name]; !exists {
			t.Errorf("the layers list %s, which does not exist", name)
		}
	}
}

// route returns a chain of imports from a package into a folder, or nil if there is none.
func route(graph map[string][]string, from, folder string, seen map[string]bool) []string {
	if isWithin(from, folder) {
		return []string{from}
	}
	for _, next := range graph[from] {
		if seen[next] {
			continue
		}
		seen[next] = true
		if rest := route(graph, next, folder, seen); rest != nil {
			return append([]string{from}, rest...)
		}
	}
	return nil
}

func TestOrdersAndProtocolsStayApart(t *testing.T) {
	graph := packageImports(t)
	for folder, barred := range mustNotReach {
		checked := false
		for name := range graph {
			if !isWithin(name, folder) {
				continue
			}
			checked = true
			for _, other := range barred {
				if chain := route(graph, name, other, map[string]bool{}); chain != nil {
					t.Errorf("%s must not depend on %s: %s", name, other, strings.Join(chain, " imports "))
				}
			}
		}
		if !checked {
			t.Errorf("%s does not exist", folder)
		}
	}
}

func TestNoInternalPackageIsTooLong(t *testing.T) {
	lines := map[string]int{}
	eachFile(t, func(name, folder string, _ *ast.File) {
		source, err := os.ReadFile(filepath.Join("..", "..", name))
		if err != nil {
			t.Fatal(err)
		}
		if folder == "internal" {
			lines[path.Dir(name)] += bytes.Count(source, []byte("\n"))
		}
	})
	for name, count := range lines {
		if count > maxPackageLines {
			t.Errorf("%s has %d lines without its tests; split it", name, count)
		}
	}
}

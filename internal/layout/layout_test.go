// Package layout_test holds the tree to its import rules.
package layout_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/curb/curb/"

var library = []string{"core", "ring", "wire", "hw", "pin", "perf"}

// mayImport lists, for each top-level folder, the others that it may import.
var mayImport = map[string][]string{
	"core":     nil,
	"ring":     nil,
	"wire":     {"ring"},
	"hw":       nil,
	"pin":      {"hw"},
	"perf":     library,
	"internal": library,
	"cmd":      append([]string{"internal"}, library...),
	"docs":     library, // examples use only what users can
}

// eachFile parses every Go file that is not a test.
func eachFile(t *testing.T, visit func(path, folder string, file *ast.File)) {
	t.Helper()
	root, count := os.DirFS(filepath.Join("..", "..")), 0
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(root, path)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
		if err == nil {
			count++
			visit(path, strings.Split(path, "/")[0], file)
		}
		return err
	})
	if err != nil || count == 0 {
		t.Fatalf("read %d files: %v", count, err)
	}
}

func imports(file *ast.File) (paths []string) {
	for _, spec := range file.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		paths = append(paths, path)
	}
	return paths
}

func TestFoldersImportOnlyWhatTheyMay(t *testing.T) {
	eachFile(t, func(path, folder string, file *ast.File) {
		allowed, known := mayImport[folder]
		if !known {
			t.Errorf("%s is outside the layout", path)
		}
		for _, imported := range imports(file) {
			rest, ours := strings.CutPrefix(imported, module)
			if target := strings.Split(rest, "/")[0]; ours && target != folder && !slices.Contains(allowed, target) {
				t.Errorf("%s imports %s", path, rest)
			}
			if imported == "C" {
				t.Errorf("%s uses cgo", path)
			}
		}
	})
}

func TestCoreHasNoIOClockGoroutineLockOrFloat(t *testing.T) {
	pure := []string{"cmp", "encoding/binary", "errors", "fmt", "iter", "math", "math/bits", "slices", "strconv", "strings", "unsafe"}
	eachFile(t, func(path, folder string, file *ast.File) {
		if folder != "core" {
			return
		}
		for _, imported := range imports(file) {
			if !slices.Contains(pure, imported) {
				t.Errorf("%s imports %s", path, imported)
			}
		}
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.GoStmt, *ast.ChanType:
				t.Errorf("%s has a %T", path, node)
			case *ast.Ident:
				if node.Name == "float64" || node.Name == "float32" {
					t.Errorf("%s has a %s", path, node.Name)
				}
			}
			return true
		})
	})
}

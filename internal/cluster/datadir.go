package cluster

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/curb/curb/internal/journal"
)

// copyMarker is a file that holds a base's Origin. It says that the directory
// has nothing that did not come from that cluster's log.
const copyMarker = "standby"

// emptyDir makes room for a base. A mere copy is deleted. Anything else may hold
// what no other machine has, so it is moved into a subdirectory.
func (n *Node) emptyDir(origin string) error {
	names, err := n.dir.List()
	if err != nil {
		return err
	}
	if marked, err := journal.ReadFile(n.dir, copyMarker); err == nil && string(marked) == origin {
		for _, name := range names {
			if name == copyMarker {
				continue
			}
			if err := n.dir.Remove(name); err != nil {
				return err
			}
		}
		return n.dir.SyncDir()
	}
	if err := n.setAside(names); err != nil {
		return err
	}
	return journal.WriteFile(n.dir, copyMarker, func(w io.Writer) error {
		_, err := io.WriteString(w, origin)
		return err
	})
}

func (n *Node) setAside(names []string) error {
	if len(names) == 0 {
		return nil
	}
	path, err := os.MkdirTemp(n.config.DataDir, "aside-"+time.Now().UTC().Format("20060102T150405Z")+"-")
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := n.dir.Rename(name, filepath.Join(filepath.Base(path), name)); err != nil {
			return err
		}
	}
	n.config.Log.Warn("the data directory may differ from the cluster's, so its files were set aside", "in", path)
	// The new names must be durable before the old ones are gone for good.
	aside, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(aside.Sync(), aside.Close(), n.dir.SyncDir())
}

// releaseDir leaves the directory to the server, as more than a copy.
func (n *Node) releaseDir() error {
	err := n.dir.Remove(copyMarker)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	err = errors.Join(err, n.dir.SyncDir(), n.dir.Close())
	n.dir = nil
	return err
}

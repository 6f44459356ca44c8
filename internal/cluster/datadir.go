package cluster

import "github.com/curb/curb/internal/store"

// emptyDir makes the data directory ready for a base of the cluster with a given origin.
func (n *Node) emptyDir(origin string) error { return store.MarkAsCopy(n.dir, origin, n.config.Log) }

// releaseDir leaves the directory to the server.
func (n *Node) releaseDir() error {
	err := n.dir.Close()
	n.dir = nil
	return err
}

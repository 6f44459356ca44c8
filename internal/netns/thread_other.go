//go:build !linux

package netns

import (
	"errors"
	"os"
)

var errNotLinux = errors.New("it needs Linux")

func create() (*os.File, error) { return nil, errNotLinux }

// Do fails, because only Linux has namespaces.
func (*Namespace) Do(func() error) error { return errNotLinux }

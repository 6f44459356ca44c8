//go:build !linux

package ring

import (
	"errors"
	"os"
)

const mapPopulate = 0

func sealedFile(int64) (*os.File, error) { return nil, errors.ErrUnsupported }

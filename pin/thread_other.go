//go:build !linux

package pin

import "errors"

func pinThread(int) (undo func(), err error) { return nil, errors.ErrUnsupported }

func confineOthers([]int) (undo func(), err error) { return nil, errors.ErrUnsupported }

//go:build !mpi

package mpi

import (
	"errors"
	"testing"
)

func TestInitWithoutTheTagSaysSo(t *testing.T) {
	if world, err := Init(); world != nil || !errors.Is(err, ErrNotBuilt) {
		t.Errorf("Init() = %v, %v", world, err)
	}
}

//go:build !mpi

package mpi

func connect() (l link, rank, size int, err error) { return nil, 0, 0, ErrNotBuilt }

//go:build !linux

package main

func boundCores() []int { return nil }

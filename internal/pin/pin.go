//go:build pin

// Package pin is never built. Its imports keep two requirements in go.mod that
// gorgonia v0.9.18 needs raised, and modules that require ours inherit them.
package pin

import (
	// Older versions panic at start-up on current Go.
	_ "go4.org/unsafe/assume-no-moving-gc"
	// Gorgonia's arrow requires a genproto from before its split into modules,
	// which gives programs that import gRPC an "ambiguous import".
	_ "google.golang.org/genproto/protobuf/field_mask"
)

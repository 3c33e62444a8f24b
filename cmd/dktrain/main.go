// Command dktrain fits stochastic differential equations to tables of samples,
// generates from them, and estimates how their distributions respond to their
// parameters. docs/command.md is its manual.
package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"
)

func main() {
	// A closed pipe then shows as an error from Write, instead of killing the process.
	signal.Ignore(syscall.SIGPIPE)
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	l, launched := findLaunch(os.Getenv, isTerminal(os.Stdin) || isTerminal(os.Stderr))
	if !launched {
		os.Exit(a.run(interruptible(0), os.Args[1:]))
	}
	// Open MPI's ranks write to a pseudo-terminal, wherever the output goes from there.
	a.stdout = struct{ io.Writer }{os.Stdout}
	// Slurm signals both mpirun and its ranks, and mpirun then signals them again.
	ctx := interruptible(10 * time.Second)
	if isIndependent() || l.size == 1 {
		os.Exit(a.run(ctx, os.Args[1:]))
	}
	os.Exit(a.runLaunched(ctx, l, os.Args[1:]))
}

// interruptible returns a context that a signal ends. Once grace has passed, a second signal kills.
func interruptible(grace time.Duration) context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() {
		time.Sleep(grace)
		stop()
	})
	return ctx
}

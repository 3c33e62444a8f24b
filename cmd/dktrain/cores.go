package main

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/spf13/cobra"
)

// seat says where a rank may run.
type seat struct {
	Host    string
	Cores   []int
	Threads int // Go's own default, which is lower under a CPU quota or GOMAXPROCS
	Workers int // as given by --workers, or 0
}

// shareCores sets the default of --workers to this rank's share of its node.
func (a *app) shareCores(cmd *cobra.Command) error {
	flag := cmd.Flags().Lookup("workers")
	if a.group == nil || flag == nil || cmd.Name() == "reproduce" { // which runs on rank 0 alone
		return nil
	}
	mine := seat{Cores: allowedCores(), Threads: runtime.GOMAXPROCS(0)}
	mine.Host, _ = os.Hostname() // ranks without one count as neighbours, which errs on the safe side
	if flag.Changed {
		mine.Workers, _ = parseCount(flag.Value.String())
	}
	text, err := json.Marshal(mine)
	if err != nil {
		return err
	}
	parts, err := a.group.AllGather(text)
	if err != nil {
		return err
	}
	seats := make([]seat, len(parts))
	for rank, part := range parts {
		if err := json.Unmarshal(part, &seats[rank]); err != nil {
			return err
		}
	}
	workers := workersOf(seats)
	each := counted(slices.Max(workers), "worker")
	if fewest := slices.Min(workers); fewest < slices.Max(workers) {
		each = fmt.Sprint(fewest, " to ", each)
	}
	a.notef("Running on %d ranks, with %s each.", len(seats), each)
	return flag.Value.Set(fmt.Sprint(workers[a.group.Rank()]))
}

// workersOf splits each core evenly among the ranks that may run on it.
func workersOf(seats []seat) []int {
	type core struct {
		host   string
		number int
	}
	users := map[core]float64{}
	for _, s := range seats {
		for _, number := range s.Cores {
			users[core{s.Host, number}]++
		}
	}
	return mapped(seats, func(s seat) int {
		if s.Workers > 0 {
			return s.Workers
		}
		share := 0.0
		for _, number := range s.Cores {
			share += 1 / users[core{s.Host, number}]
		}
		// A quota is taken to be shared as the cores are.
		share *= min(1, float64(s.Threads)/float64(len(s.Cores)))
		return max(1, int(share+1e-6))
	})
}

// allowedCores lists the cores that this process is bound to, or else all.
func allowedCores() []int {
	cores := boundCores()
	if len(cores) == 0 {
		for number := range runtime.NumCPU() {
			cores = append(cores, number)
		}
	}
	return cores
}

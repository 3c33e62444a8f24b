package parallel

import (
	"encoding/binary"
	"fmt"

	"github.com/dksde/dksde/cluster"
)

// Ranks wraps a cluster.Group, which is nil for a process on its own.
//
// Its collectives take the outcome of the local work that precedes them, so a
// rank that fails takes the others along instead of leaving them waiting.
type Ranks struct{ Group cluster.Group }

// Size returns the number of ranks.
func (r Ranks) Size() int {
	if r.Group == nil {
		return 1
	}
	return r.Group.Size()
}

// Share returns this rank's part of n items. Parts follow one another in the order of ranks.
func (r Ranks) Share(n int) (first, end int) {
	if r.Size() == 1 {
		return 0, n
	}
	return r.Group.Rank() * n / r.Size(), (r.Group.Rank() + 1) * n / r.Size()
}

// Agree is cluster.Agree.
func (r Ranks) Agree(err error) error { return cluster.Agree(r.Group, err) }

// Sum replaces values by their sums over the ranks.
func (r Ranks) Sum(local error, values []float64) error {
	if err := r.Agree(local); err != nil || r.Size() == 1 {
		return err
	}
	return r.Group.Sum(values)
}

// Join completes rows of the given width, of which each rank has filled its Share.
func (r Ranks) Join(local error, rows []float64, width int) error {
	if err := r.Agree(local); err != nil || r.Size() == 1 {
		return err
	}
	first, end := r.Share(len(rows) / width)
	mine, err := binary.Append(nil, binary.LittleEndian, rows[first*width:end*width])
	if err != nil {
		return err
	}
	parts, err := r.Group.AllGather(mine)
	if err != nil {
		return err
	}
	for rank, part := range parts {
		if len(part) > 8*len(rows) {
			return fmt.Errorf("rank %d sent more than was due: give every rank the same model, data and settings", rank)
		}
		if _, err := binary.Decode(part, binary.LittleEndian, rows[:len(part)/8]); err != nil {
			return err
		}
		rows = rows[len(part)/8:]
	}
	return nil
}

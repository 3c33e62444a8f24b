package train

import (
	"math"
	"math/rand/v2"

	"github.com/dksde/dksde/internal/engine"
	"github.com/dksde/dksde/internal/stats/neighbors"
)

const mostNeighbors = 1000

// cloud is the end points that did not fail, ready for neighbour queries.
type cloud struct {
	dim       int
	paths     []int
	points    []float64 // in projected, or else the ensemble's own
	projected []float64
	index     neighbors.Index
	found     []int32
}

func (c *cloud) build(ends *engine.Ensemble, data *dataset, workers int) {
	c.dim, c.paths, c.points = data.dim, c.paths[:0], ends.States
	for path := range ends.Paths() {
		if !ends.Failed(path) {
			c.paths = append(c.paths, path)
		}
	}
	if data.scaling != nil || data.units != nil || len(c.paths)*data.dim != len(ends.States) {
		c.projected = c.projected[:0]
		for _, path := range c.paths {
			c.projected = data.project(c.projected, ends.State(path))
		}
		c.points = c.projected
	}
	if len(c.paths) > 0 {
		c.index.BuildWith(workers, c.points, c.dim)
	}
}

// search returns the k points nearest to each query. They are valid until the next search.
func (c *cloud) search(queries []float64, k int, exclude []int32, workers int) []int32 {
	c.found = append(c.found[:0], make([]int32, len(queries)/c.dim*k)...)
	c.index.Search(queries, k, exclude, workers, c.found)
	return c.found
}

// searchSelf is search with the points from first up to end as queries, each leaving itself out.
func (c *cloud) searchSelf(first, end, k, workers int) []int32 {
	themselves := make([]int32, end-first)
	for i := range themselves {
		themselves[i] = int32(first + i)
	}
	return c.search(c.points[first*c.dim:end*c.dim], k, themselves, workers)
}

// logDistance returns the logarithm of the distance from a query to one of the points.
func (c *cloud) logDistance(query []float64, point int32) float64 {
	squares := 0.0
	for i, v := range c.points[int(point)*c.dim:][:c.dim] {
		squares += (v - query[i]) * (v - query[i])
	}
	return 0.5 * math.Log(min(max(squares, 1e-300), 1e300))
}

// minibatch returns the training rows, or a random batch of them.
func (e *endPoints) minibatch(data *dataset, rng *rand.Rand) []float64 {
	dim, points := data.dim, data.training()
	if e.state.Finishing {
		points = data.points
	}
	rows := len(points) / dim
	if rows <= e.Batch {
		return points
	}
	e.batch = e.batch[:0]
	for range e.Batch {
		e.batch = append(e.batch, points[rng.IntN(rows)*dim:][:dim]...)
	}
	return e.batch
}

// weigh returns each path's weight times the number of paths, and Record.Distance.
// Each rank makes a share of the queries. They exchange counts, whose sums are exact.
func (e *endPoints) weigh(c *cloud, rows []float64) (weights []float64, distance float64, err error) {
	dim, k := c.dim, min(e.Neighbors, len(c.paths)-1)
	if e.Weights == Nearest {
		k = min(e.Neighbors, len(c.paths))
	}
	// Both counts are brought to the denominator queries·selves·k.
	queries, selves := len(rows)/dim, min(len(c.paths), e.Batch)
	sums := make([]float64, e.Paths+1)
	counts, logDistances := sums[:e.Paths], &sums[e.Paths]

	first, end := e.ranks.Share(queries)
	for i, point := range c.search(rows[first*dim:end*dim], k, nil, e.Workers) {
		counts[c.paths[point]] += float64(selves)
		if i%k == 0 {
			*logDistances += c.logDistance(rows[(first+i/k)*dim:], point)
		}
	}
	if e.Weights == Balanced {
		first, end = e.ranks.Share(selves)
		for _, point := range c.searchSelf(first, end, k, e.Workers) {
			counts[c.paths[point]] -= float64(queries)
		}
	}
	if err := e.ranks.Sum(nil, sums); err != nil {
		return nil, 0, err
	}
	unit := float64(e.Paths) / float64(queries) / float64(selves) / float64(k)
	for i := range counts {
		counts[i] *= unit
	}
	return counts, math.Exp(*logDistances / float64(queries)), nil
}

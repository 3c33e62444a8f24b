// Package neighbors finds exact k nearest neighbours in the Euclidean norm.
//
// Points are centred and rescaled in float64, then compared in float32. Every
// distance is rounded the same way and ties go to the lower index, so a result
// depends only on the points and on its own query. Distances that agree to
// about seven digits may tie, as do all those beyond 1e19 times the spread of
// the points.
package neighbors

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/dksde/dksde/internal/parallel"
)

// Index answers neighbour queries on a set of points. The zero value is ready
// for Build. Searches may run concurrently with each other, but not with Build.
type Index struct {
	n, dim int
	frame  frame
	blocks []float32 // the points in their given order; see slot
	bases  []float32 // screenBase of each point

	mu      sync.Mutex // guards the rest
	queried int        // queries since Build
	hasTree bool
	tree    tree
	idle    []*searcher
}

// Build indexes a copy of the row-major points, which must be finite. It
// reuses the buffers of earlier builds and takes one pass over the points: a
// tree is grown later, once enough queries have come to pay for it.
func (ix *Index) Build(points []float64, dim int) { ix.BuildWith(1, points, dim) }

// BuildWith is Build on so many goroutines.
func (ix *Index) BuildWith(workers int, points []float64, dim int) {
	if dim < 1 || len(points)%dim != 0 || len(points)/dim >= noPoint {
		panic(fmt.Sprintf("neighbors: cannot index %d values as points of dimension %d", len(points), dim))
	}
	ix.n, ix.dim = len(points)/dim, dim
	ix.queried, ix.hasTree = 0, false
	ix.frame.fit(points, dim)
	ix.blocks = resizeBlocks(ix.blocks, ix.n, dim)
	ix.bases = resize(ix.bases, len(ix.blocks)/dim)
	if workers == 1 { // without allocating
		ix.convert(points, 0, len(points))
	} else {
		parallel.Ranges(workers, len(points), func(from, to int) { ix.convert(points, from, to) })
	}
}

// convert stores the points that begin from one value up to another.
func (ix *Index) convert(points []float64, from, to int) {
	for i, dim := parallel.Chunks(from, ix.dim), ix.dim; i*dim < to; i++ {
		norm := ix.frame.convert(ix.blocks[slot(i, dim):], lanes, points[i*dim:(i+1)*dim])
		ix.bases[i] = screenBase(norm, dim)
	}
}

// Search writes the indices of the k points nearest to query q, nearest first,
// to out[q*k:(q+1)*k], padding with -1 if there are fewer than k. Exclude is
// nil, or gives for each query a point to leave out (-1 for none). At most
// workers goroutines are used; below 1 means one for each core.
func (ix *Index) Search(queries []float64, k int, exclude []int32, workers int, out []int32) {
	if ix.dim == 0 {
		panic("neighbors: Search before Build")
	}
	count := len(queries) / ix.dim
	if k < 0 || len(queries)%ix.dim != 0 || len(out) < count*k || exclude != nil && len(exclude) < count {
		panic(fmt.Sprintf("neighbors: %d query values of dimension %d do not fit k = %d, %d exclusions and %d results",
			len(queries), ix.dim, k, len(exclude), len(out)))
	}
	if count > 0 && k > 0 {
		ix.run(request{queries, k, exclude, out, ix.chooseTree(count, k)}, workers)
	}
}

// request is a batch of queries and the way to answer them.
type request struct {
	queries []float64
	k       int
	exclude []int32
	out     []int32
	useTree bool
}

// chooseTree reports whether to answer count more queries from the tree, and grows it if so.
func (ix *Index) chooseTree(count, k int) bool {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	ix.queried += count
	saving := scanCost(ix.n, ix.dim, k) - descentCost(ix.n, ix.dim, k)
	if saving <= 0 {
		return false
	}
	if !ix.hasTree && saving*float64(ix.queried) > growthCost(ix.n, ix.dim) {
		ix.tree.grow(ix.blocks, ix.n, ix.dim)
		ix.hasTree = true
	}
	return ix.hasTree
}

// The costs are rough nanoseconds, fitted to BenchmarkCrossover on Gaussian
// points. They affect only speed.

func scanCost(n, dim, k int) float64 {
	candidates := float64(k) * math.Log(1+float64(n)/float64(k))
	perPoint := 0.05 + 0.025*float64(dim)
	if !vectorised {
		perPoint *= 4 // it slows more than this, but so does the tree
	}
	return float64(n)*perPoint + 30*candidates
}

func descentCost(n, dim, k int) float64 {
	return 200 + 50*float64(k) + 4*math.Pow(1.6, float64(dim))*math.Pow(float64(n)*float64(k), 0.35)
}

func growthCost(n, dim int) float64 {
	return float64(n) * (9*math.Log2(1+float64(n)/lanes) + 8*float64(dim))
}

// run shares the queries out among the workers, a batch at a time.
func (ix *Index) run(r request, workers int) {
	count := len(r.queries) / ix.dim
	batches := parallel.Chunks(count, batchSize)
	searchers := make([]*searcher, min(parallel.Workers(workers), batches))
	for i := range searchers {
		searchers[i] = ix.takeSearcher()
		defer ix.returnSearcher(searchers[i])
	}
	_ = parallel.Each(context.Background(), len(searchers), batches, func(worker, b int) error { // no job fails
		searchers[worker].answer(r, b*batchSize, min((b+1)*batchSize, count))
		return nil
	})
}

func (ix *Index) takeSearcher() *searcher {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	if len(ix.idle) == 0 {
		return &searcher{ix: ix}
	}
	s := ix.idle[len(ix.idle)-1]
	ix.idle = ix.idle[:len(ix.idle)-1]
	return s
}

func (ix *Index) returnSearcher(s *searcher) {
	ix.mu.Lock()
	defer ix.mu.Unlock()
	ix.idle = append(ix.idle, s)
}

// resize returns n elements of any content, in the storage of s if they fit.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

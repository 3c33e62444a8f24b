package neighbors

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dksde/dksde/internal/parallel"
)

// A scan visits every block, and screens it with dot products, since
//
//	|p − q|²/2 = |p|²/2 + |q|²/2 − q·p
//
// costs one operation for each coordinate, where the distance costs three.
// That form cancels, so it only rules blocks out, with a margin for rounding.
// The blocks that remain are measured as the tree's leaves are.

// tileValues bounds the points that a batch scans before moving on, so that they stay in cache.
const tileValues = 32 << 10

// screenBase returns half a squared norm, less its part of the margin. The two
// forms differ by at most (2.5·dim + 6)·2⁻²⁴·(|p|² + |q|²), and by underflow.
// A point so far out that a product might overflow is never ruled out.
func screenBase(norm float32, dim int) float32 {
	if norm > 1e30 {
		return float32(math.Inf(-1))
	}
	return norm*(0.5-float32(dim+4)*0x1p-22) - 1e-30
}

// scanAll compares every query of the batch with every point.
func (s *searcher) scanAll(lists []shortlist) {
	dim := s.ix.dim
	s.grouped = resize(s.grouped, batchSize*dim)
	for q := range parallel.Chunks(len(lists), group) * group {
		grouped := s.grouped[q/group*group*dim+q%group:]
		for j, x := range s.queries[min(q, len(lists)-1)*dim:][:dim] { // a short group repeats its last query
			grouped[j*group] = x
		}
	}
	guessed := false
	for q := 0; q < len(lists); q += group {
		guessed = s.guessLimits(q, lists[q:min(q+group, len(lists))]) || guessed
	}
	s.scanTiles(lists)
	if guessed && slices.ContainsFunc(lists, func(l shortlist) bool { return l.worst().index() == noPoint }) {
		for i := range s.ranks {
			s.ranks[i] = unfilled
		}
		s.scanTiles(lists)
	}
}

// guessLimits fills the lists of a group with a distance that their neighbours should lie within, which spares most
// insertions. Each lane's nearest point is another, so k of them bound the k-th distance, but for rounding: a list that stays short needs a new scan.
func (s *searcher) guessLimits(first int, lists []shortlist) bool {
	const worthOfNeighbor, mostNeighbors = 4000, 12 // a neighbour's insertions cost as much as a pass over so many values
	dim, k := s.ix.dim, len(lists[0].ranks)
	if lists[0].exclude >= 0 {
		k++
	}
	points := min(s.ix.n, k*worthOfNeighbor/(dim+2)) / lanes * lanes
	if k < 2 || k > mostNeighbors || points < 4*lanes {
		return false
	}
	var scores [group][lanes]float32
	for i := range group * lanes {
		scores[i/lanes][i%lanes] = math.MaxFloat32
	}
	if !lowest(s.ix.blocks[:points*dim], s.ix.bases[:points], s.grouped[first*dim:][:group*dim], &scores) {
		return false
	}
	for q := range lists {
		base := s.bases[first+q]
		squared := 2 * (kthLeast(&scores[q], k) + base)
		limit := squared + float32(dim+4)*0x1p-18*(base+max(squared, 0)) + 1e-29
		for i := 0; i < len(lists[q].ranks) && limit > 0; i++ {
			lists[q].ranks[i] = rankOf(math.Float32bits(limit), noPoint)
		}
	}
	return true
}

// kthLeast makes no branch that depends on the values.
func kthLeast(values *[lanes]float32, k int) float32 {
	ordered := func(bits int32) int32 { return bits ^ bits>>31&math.MaxInt32 } // sorts as the float does, and undoes itself
	var kept [lanes]int32
	least := kept[:k]
	for i := range least {
		least[i] = math.MaxInt32
	}
	for _, v := range values {
		key := ordered(int32(math.Float32bits(v)))
		for i, held := range least {
			least[i], key = min(held, key), max(held, key)
		}
	}
	return math.Float32frombits(uint32(ordered(least[k-1])))
}

func (s *searcher) scanTiles(lists []shortlist) {
	blocks, tile := parallel.Chunks(s.ix.n, lanes), parallel.Chunks(tileValues, lanes*s.ix.dim)
	for block := 0; block < blocks; block += tile {
		for q := 0; q < len(lists); q += group {
			s.scanTile(block, min(block+tile, blocks), q, lists[q:min(q+group, len(lists))])
		}
	}
}

// scanTile compares the blocks from block up to end with the group of queries that starts at first.
func (s *searcher) scanTile(block, end, first int, lists []shortlist) {
	ix, dim := s.ix, s.ix.dim
	threshold := func(q int) float32 { return math.Float32frombits(lists[q].worst().distance())/2 - s.bases[first+q] }
	thresholds := [group]float32{-math.MaxFloat32, -math.MaxFloat32, -math.MaxFloat32, -math.MaxFloat32}
	for q := range lists {
		thresholds[q] = threshold(q)
	}
	var distances [lanes]distance
	for size := lanes * dim; block < end; block++ {
		skipped, passed := screen(ix.blocks[block*size:end*size], ix.bases[block*lanes:end*lanes], s.grouped[first*dim:][:group*dim], &thresholds)
		block += skipped
		for passed &= 1<<len(lists) - 1; passed != 0; passed &= passed - 1 {
			q := bits.TrailingZeros32(passed)
			list, points := &lists[q], ix.blocks[block*size:][:size]
			mask := boxes(points, points, s.queries[(first+q)*dim:][:dim], list.worst().distance()+1, &distances)
			for ; mask != 0; mask &= mask - 1 {
				lane := bits.TrailingZeros32(mask) % lanes
				list.offer(rankOf(distances[lane], int32(block*lanes+lane)))
			}
			thresholds[q] = threshold(q)
		}
	}
}

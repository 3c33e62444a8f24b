package neighbors

import (
	"math"
	"math/bits"
)

const (
	// batchSize is the number of queries a worker takes at once: a multiple of group.
	batchSize = 32
	// tileValues bounds the points that a batch scans before moving on, so that they stay in cache.
	tileValues = 32 << 10
	// noPoint is the index of spare lanes and unfilled results.
	noPoint = math.MaxInt32
)

// rank packs a distance above an index, so that ranks sort by distance and then by index.
type rank uint64

// unfilled is at infinite distance, and ranks after every point.
const unfilled rank = 0x7f800000<<32 | noPoint

func rankOf(d distance, index int32) rank { return rank(d)<<32 | rank(uint32(index)) }
func (r rank) distance() distance         { return distance(r >> 32) }
func (r rank) index() int32               { return int32(r) }

// shortlist holds the best points so far for one query, nearest first.
type shortlist struct {
	ranks   []rank
	exclude int32
}

func (l *shortlist) worst() rank { return l.ranks[len(l.ranks)-1] }

func (l *shortlist) offer(r rank) {
	ranks := l.ranks
	i := len(ranks) - 1
	if r >= ranks[i] || r.index() == l.exclude {
		return
	}
	for ; i > 0 && ranks[i-1] > r; i-- {
		ranks[i] = ranks[i-1]
	}
	ranks[i] = r
}

// scanLimit is the distance that a point must be under to enter the list,
// given that its index exceeds all those offered so far.
func (l *shortlist) scanLimit() distance {
	if l.worst() == unfilled {
		return unfilled.distance() + 1
	}
	return l.worst().distance()
}

// searcher is one worker's scratch space.
type searcher struct {
	ix      *Index
	queries []float32
	ranks   []rank
	lists   [batchSize]shortlist
}

// answer handles the batch of queries from first up to end.
func (s *searcher) answer(r request, first, end int) {
	ix, dim := s.ix, s.ix.dim
	s.queries = resize(s.queries, batchSize*dim)
	s.ranks = resize(s.ranks, (end-first)*r.k)
	for i := range s.ranks {
		s.ranks[i] = unfilled
	}
	lists := s.lists[:end-first]
	for q := range lists {
		lists[q] = shortlist{s.ranks[q*r.k : (q+1)*r.k], -1}
		if r.exclude != nil {
			lists[q].exclude = r.exclude[first+q]
		}
		query := r.queries[(first+q)*dim:][:dim]
		if r.useTree {
			ix.frame.convert(s.queries, 1, query)
			ix.tree.descend(len(ix.tree.levels)-1, 0, s.queries[:dim], &lists[q])
		} else {
			ix.frame.convert(s.queries[q/group*group*dim+q%group:], group, query)
		}
	}
	if !r.useTree {
		s.scanAll(lists)
	}
	for i, best := range s.ranks {
		index := best.index()
		if int(index) >= ix.n {
			index = -1
		}
		r.out[first*r.k+i] = index
	}
}

// scanAll compares every query of the batch with every point.
func (s *searcher) scanAll(lists []shortlist) {
	dim := s.ix.dim
	blocks, tile := ceilDiv(s.ix.n, lanes), ceilDiv(tileValues, lanes*dim)
	for first := 0; first < blocks; first += tile {
		for q := 0; q < len(lists); q += group {
			s.scanTile(first, min(first+tile, blocks), s.queries[q*dim:(q+group)*dim], lists[q:min(q+group, len(lists))])
		}
	}
}

// scanTile compares one group of queries with the blocks from block up to end.
func (s *searcher) scanTile(block, end int, queries []float32, lists []shortlist) {
	var limits [group]distance // zero for the missing queries of a short group
	var distances [group * lanes]distance
	size := lanes * s.ix.dim
	for ; block < end; block++ {
		for q := range lists {
			limits[q] = lists[q].scanLimit()
		}
		skipped, mask := scan(s.ix.blocks[block*size:end*size], queries, &limits, &distances)
		block += skipped
		for ; mask != 0; mask &= mask - 1 {
			i := uint(bits.TrailingZeros64(mask))
			lists[i/lanes].offer(rankOf(distances[i], int32(block*lanes)+int32(i%lanes)))
		}
	}
}

package neighbors

import "math"

const (
	// lanes is the number of points in a block. A block holds the first
	// coordinate of all its points, then the second, and so on.
	lanes = 16
	// group is the number of queries that share a pass over the points.
	group = 4
)

// distance is the bits of a squared float32 distance, which sort as it does.
type distance = uint32

// slot returns where the first coordinate of point i lies in a run of blocks.
func slot(i, dim int) int { return i&^(lanes-1)*dim + i&(lanes-1) }

// resizeBlocks makes room for n points, and puts the spare lanes at infinity.
func resizeBlocks(blocks []float32, n, dim int) []float32 {
	blocks = resize(blocks, ceilDiv(n, lanes)*lanes*dim)
	for i := n; i%lanes != 0; i++ {
		for j := range dim {
			blocks[slot(i, dim)+j*lanes] = float32(math.Inf(1))
		}
	}
	return blocks
}

// The kernels round each product before adding it, in the order of the
// coordinates. That gives the same bits on every processor, and makes the
// distance to a box a true lower bound for the points in it. The float32
// conversions stop the compiler from fusing the two operations.

// scanGo finds the first block with a point closer to some query q than
// limits[q]. It returns that block and a mask of such pairs, and stores the
// block's distances, both indexed by q*lanes+lane. If there is no such block,
// it returns their count and 0. Coordinate j of query q is queries[j*group+q].
func scanGo(blocks, queries []float32, limits *[group]distance, out *[group * lanes]distance) (block int, mask uint64) {
	dim := len(queries) / group
	for ; len(blocks) > 0; block, blocks = block+1, blocks[dim*lanes:] {
		for lane := range lanes {
			var s0, s1, s2, s3 float32
			for j := range dim {
				p, q := blocks[j*lanes+lane], (*[group]float32)(queries[j*group:j*group+group])
				d0, d1, d2, d3 := q[0]-p, q[1]-p, q[2]-p, q[3]-p
				s0 += float32(d0 * d0)
				s1 += float32(d1 * d1)
				s2 += float32(d2 * d2)
				s3 += float32(d3 * d3)
			}
			out[lane], out[lanes+lane] = math.Float32bits(s0), math.Float32bits(s1)
			out[2*lanes+lane], out[3*lanes+lane] = math.Float32bits(s2), math.Float32bits(s3)
		}
		for i, d := range out {
			if d < limits[i/lanes] {
				mask |= 1 << i
			}
		}
		if mask != 0 {
			break
		}
	}
	return block, mask
}

// boxesGo stores the distances from a query to a block of boxes, given by
// their low and high corners, and returns a mask of those below the limit.
// A point is a box whose corners coincide.
func boxesGo(low, high, query []float32, limit distance, out *[lanes]distance) (mask uint32) {
	var sums [lanes]float32
	for j, q := range query {
		lo, hi := (*[lanes]float32)(low[j*lanes:]), (*[lanes]float32)(high[j*lanes:])
		for lane := range sums {
			d := q - min(max(q, lo[lane]), hi[lane])
			sums[lane] += float32(d * d)
		}
	}
	for lane, sum := range sums {
		out[lane] = math.Float32bits(sum)
		if out[lane] < limit {
			mask |= 1 << lane
		}
	}
	return mask
}

package ir

import "slices"

// jacobian is the derivative of one array by the M elements of x, kept as a sum
// of terms that preserve its structure. A stencil stays a few bands and a sum
// over x adds a term of rank one, so both cost O(M).
type jacobian struct {
	bands  []band
	blocks []block
}

// band has at most one entry in each row: J[i, columns[i]] += entries[i].
type band struct {
	columns []int32
	entries *Node
}

// block is the dense term J[i, j] += scale[i] · Σ_d tangents[d, i] · basis[d, j].
type block struct {
	basis    *Node // rank×M, or nil for the identity
	scale    *Node
	tangents *Node  // rank×size
	layer    *layer // how tangents came about, if by a dense layer
}

func (t block) rank() int { return t.tangents.Size / t.scale.Size }

// layer records that a block's tangents are weights times the sum of other blocks.
type layer struct {
	weights *Node // outputs×inputs
	inputs  []block
}

// jacobians finds Jacobians by x in forward mode.
type jacobians struct {
	*Builder
	x  *Node
	of map[*Node]jacobian
}

func (b *Builder) jacobian(y, x *Node) jacobian {
	identity := band{Indices(x.Size, func(i int) int { return i }), b.Fill(1, x.Size)}
	js := jacobians{b, x, map[*Node]jacobian{x: {bands: []band{identity}}}}
	js.extendTo(y)
	return js.of[y]
}

func (js jacobians) extendTo(y *Node) {
	known := func(n *Node) bool { _, ok := js.of[n]; return ok }
	for _, n := range SortedUntil(known, y) {
		switch {
		case known(n):
		case !slices.ContainsFunc(n.Args, js.moves):
			js.of[n] = jacobian{}
		case n.Op == Gather:
			js.of[n] = js.gather(js.of[n.Args[0]], n.Index)
		case n.Op == Scatter:
			js.of[n] = js.compress(js.scatter(js.of[n.Args[0]], n.Index, n.Size))
		case n.Op == MatMul:
			js.of[n] = js.matMul(n)
		default:
			js.of[n] = js.elementwise(n)
		}
	}
}

func (js jacobians) moves(n *Node) bool { return len(js.of[n].bands)+len(js.of[n].blocks) > 0 }

func (js jacobians) addBand(j *jacobian, term band) {
	if term.entries.Is(0) || !slices.ContainsFunc(term.columns, func(c int32) bool { return c != None }) {
		return
	}
	for i, old := range j.bands {
		if slices.Equal(old.columns, term.columns) {
			j.bands[i].entries = js.Add(old.entries, term.entries)
			return
		}
	}
	j.bands = append(j.bands, term)
}

func (js jacobians) addBlock(j *jacobian, term block) {
	if term.scale.Is(0) || term.tangents.Is(0) {
		return
	}
	for i, old := range j.blocks {
		if old.basis == term.basis && old.tangents == term.tangents {
			j.blocks[i].scale = js.Add(old.scale, term.scale)
			return
		}
	}
	j.blocks = append(j.blocks, term)
}

func (js jacobians) elementwise(n *Node) (j jacobian) {
	for _, e := range js.edges(n, js.moves, true) {
		arg, slope := e.from, e.slope
		for _, term := range js.of[arg].bands {
			js.addBand(&j, band{term.columns, js.Mul(slope, term.entries)})
		}
		for _, term := range js.of[arg].blocks {
			term.scale = js.Mul(slope, term.scale)
			js.addBlock(&j, term)
		}
	}
	return j
}

func (js jacobians) gather(from jacobian, index []int32) (j jacobian) {
	// A band ignores its entries where it has no column, so they need no padding.
	unpadded := Indices(len(index), func(i int) int { return max(int(index[i]), 0) })
	for _, term := range from.bands {
		js.addBand(&j, band{compose(term.columns, index), js.Gather(term.entries, unpadded)})
	}
	for _, term := range from.blocks {
		tangents := js.Gather(term.tangents, eachTangent(index, term.rank(), term.scale.Size))
		js.addBlock(&j, block{basis: term.basis, scale: js.Gather(term.scale, unpadded), tangents: tangents})
	}
	return j
}

func (js jacobians) scatter(from jacobian, index []int32, size int) (j jacobian) {
	one := js.Fill(1, size)
	if len(from.bands) > 0 {
		js.addBlock(&j, block{scale: one, tangents: js.bandTangents(from.bands, index, size)})
	}
	for _, group := range byBasis(from.blocks) {
		rank := group[0].rank()
		tangents := js.Scatter(js.sumTangents(group), eachTangent(index, rank, size), rank*size)
		js.addBlock(&j, block{basis: group[0].basis, scale: one, tangents: tangents})
	}
	return j
}

// bandTangents returns the M×size tangents of the bands once row i is added to row rows[i].
func (js jacobians) bandTangents(bands []band, rows []int32, size int) *Node {
	sum := js.Fill(0, js.x.Size*size)
	for _, term := range bands {
		sum = js.Add(sum, js.Scatter(term.entries, Indices(len(rows), func(i int) int {
			if rows[i] == None || term.columns[i] == None {
				return None
			}
			return int(term.columns[i])*size + int(rows[i])
		}), sum.Size))
	}
	return sum
}

func (js jacobians) matMul(n *Node) jacobian {
	p, left, right := n.Product, n.Args[0], n.Args[1]
	switch {
	case p.N == 1 && !js.moves(left):
		if p.TransA {
			left = js.Transpose(left, p.K, p.M)
		}
		return js.compress(js.denseLayer(left, js.of[right], p.M, p.K))
	case p.M == 1 && !js.moves(right):
		if !p.TransB {
			right = js.Transpose(right, p.K, p.N)
		}
		return js.compress(js.denseLayer(right, js.of[left], p.N, p.K))
	}
	expanded := js.ExpandMatMul(n)
	js.extendTo(expanded)
	return js.of[expanded]
}

func (js jacobians) denseLayer(weights *Node, from jacobian, outputs, inputs int) (j jacobian) {
	one := js.Fill(1, outputs)
	blocks := slices.Clone(from.blocks)
	if picked, ok := js.pickColumns(weights, from.bands, outputs); ok {
		js.addBlock(&j, block{scale: one, tangents: picked})
	} else if len(from.bands) > 0 {
		rows := Indices(inputs, func(i int) int { return i })
		blocks = append(blocks, block{scale: js.Fill(1, inputs), tangents: js.bandTangents(from.bands, rows, inputs)})
	}
	for _, group := range byBasis(blocks) {
		tangents := js.MatMul(js.sumTangents(group), weights, Product{M: group[0].rank(), K: inputs, N: outputs, TransB: true})
		js.addBlock(&j, block{group[0].basis, one, tangents, &layer{weights, group}})
	}
	return j
}

// pickColumns multiplies weights by a single band that has no column twice.
// That takes no product: it picks and scales the weights' columns.
func (js jacobians) pickColumns(weights *Node, bands []band, outputs int) (*Node, bool) {
	if len(bands) != 1 {
		return nil, false
	}
	rowOf, ok := invert(bands[0].columns, js.x.Size)
	if !ok {
		return nil, false
	}
	inputs, size := len(bands[0].columns), js.x.Size*outputs
	picked := js.Gather(weights, Indices(size, func(e int) int {
		if rowOf[e/outputs] == None {
			return None
		}
		return e%outputs*inputs + int(rowOf[e/outputs])
	}))
	entries := js.Gather(bands[0].entries, Indices(size, func(e int) int { return max(int(rowOf[e/outputs]), 0) }))
	return js.Mul(entries, picked), true
}

// compress makes the gradients of an array much smaller than x a basis of their
// own, so that fewer tangents are carried on.
func (js jacobians) compress(from jacobian) (j jacobian) {
	for _, group := range byBasis(from.blocks) {
		size := group[0].scale.Size
		if group[0].basis != nil || 2*size > js.x.Size {
			j.blocks = append(j.blocks, group...)
			continue
		}
		basis := js.Transpose(js.sumTangents(group), js.x.Size, size)
		js.addBlock(&j, block{basis: basis, scale: js.Fill(1, size), tangents: js.Identity(size)})
	}
	return j
}

// sumTangents adds blocks that share a basis, scales applied.
func (b *Builder) sumTangents(group []block) *Node {
	sum := b.Fill(0, group[0].tangents.Size)
	for _, term := range group {
		sum = b.Add(sum, b.Mul(b.Tile(term.scale, term.rank()), term.tangents))
	}
	return sum
}

func byBasis(blocks []block) (groups [][]block) {
	for _, term := range blocks {
		i := slices.IndexFunc(groups, func(group []block) bool { return group[0].basis == term.basis })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], term)
	}
	return groups
}

// eachTangent repeats an index map into size elements for each of rank tangents.
func eachTangent(index []int32, rank, size int) []int32 {
	return Indices(rank*len(index), func(e int) int {
		if i := index[e%len(index)]; i != None {
			return e/len(index)*size + int(i)
		}
		return None
	})
}

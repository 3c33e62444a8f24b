package ir

import "slices"

// Glossary. A tangent xDot is a direction in which x moves, and a JVP pushes it
// forward to the outputs. A cotangent yBar weighs the elements of y, and a VJP
// pulls it back to the inputs. Both have the size of their node. A zero of
// either kind is a constant, which the Builder folds away.

// partial returns the derivative of the elementwise node y by its argument i.
// It is the one table of rules: forward mode, reverse mode and traces all use it.
func (b *Builder) partial(y *Node, i int) *Node {
	x, other := y.Args[i], y.Args[len(y.Args)-1-i]
	one := b.Fill(1, y.Size)
	switch y.Op {
	case Add:
		return one
	case Sub, Neg:
		if i == len(y.Args)-1 {
			return b.Neg(one)
		}
		return one
	case Mul:
		return other
	case Div:
		if i == 0 {
			return b.Reciprocal(other)
		}
		return b.Neg(b.Mul(y, b.Reciprocal(x)))
	case Pow:
		if i == 0 {
			// Where the exponent is 0 it stays 0, so that 0·x⁻¹ is no NaN at x = 0.
			zero := b.Scalar(0)
			lower := b.Sub(other, b.Add(b.Apply(Less, other, zero), b.Apply(Less, zero, other)))
			base, mask := b.offZero(x)
			return b.Mul(b.Mul(mask, other), b.Apply(Pow, base, lower))
		}
		base, _ := b.offZero(other)
		return b.Mul(y, b.Apply(Log, base))
	case Max:
		second := b.Apply(Less, y.Args[0], y.Args[1])
		if i == 0 {
			return b.Sub(one, second)
		}
		return second
	case Less, Hold:
		return b.Fill(0, y.Size)
	case Exp:
		return y
	case Expm1:
		return b.Apply(Exp, x)
	case Log:
		return b.Reciprocal(x)
	case Log1p:
		return b.Reciprocal(b.Add(one, x))
	case Sqrt:
		root, mask := b.offZero(y)
		return b.Scale(0.5, b.Div(mask, root))
	case Sin:
		return b.Apply(Cos, x)
	case Cos:
		return b.Neg(b.Apply(Sin, x))
	case Tanh:
		return b.Sub(one, b.Mul(y, y))
	case Sigmoid:
		return b.Mul(y, b.Sub(one, y))
	case Softplus:
		return b.Apply(Sigmoid, x)
	}
	panic("ir: no derivative rule for " + y.Op.String())
}

// edge says that an elementwise node changes by slope times the change of from.
type edge struct{ from, slope *Node }

// edges returns the derivatives of an elementwise y by what it is made of. For a square, SiLU and SiLU's
// derivative they skip to the one array behind them all, if skips allows, which takes far fewer operations.
func (b *Builder) edges(y *Node, moves func(*Node) bool, skips bool) (edges []edge) {
	first, last := y.Args[0], y.Args[len(y.Args)-1]
	if y.Op == Mul && first == last {
		return []edge{{first, b.Scale(2, first)}}
	}
	if e, ok := b.throughSiLU(y); ok && skips && moves(e.from) {
		return []edge{e}
	}
	for i, arg := range y.Args {
		if moves(arg) {
			edges = append(edges, edge{arg, b.partial(y, i)})
		}
	}
	return edges
}

// throughSiLU uses that h = u·σ(u) has h′ = σ + h·(1 − σ) and h″ = (1 − σ)(2h′ − h).
func (b *Builder) throughSiLU(y *Node) (edge, bool) {
	for i, sigmoid := range y.Args {
		if sigmoid.Op != Sigmoid || !y.Varying || y.Op != Mul && y.Op != Add {
			continue
		}
		u, rest := sigmoid.Args[0], b.Sub(b.Scalar(1), sigmoid)
		h := b.Mul(u, sigmoid)
		switch slope := b.Add(sigmoid, b.Mul(h, rest)); {
		case y.Op == Mul && y.Args[1-i] == u:
			return edge{u, slope}, true
		case y == slope:
			return edge{u, b.Mul(rest, b.Sub(b.Scale(2, y), h))}, true
		}
	}
	return edge{}, false
}

// active returns the nodes between xs and ys in order, xs left out, and the set
// of all that depend on xs. What lies behind an x is not looked at.
func active(ys, xs []*Node) ([]*Node, map[*Node]bool) {
	depends := make(map[*Node]bool, len(xs))
	for _, x := range xs {
		depends[x] = true
	}
	var between []*Node
	for _, n := range SortedUntil(func(n *Node) bool { return depends[n] }, ys...) {
		if !depends[n] && len(n.Args) > 0 && (depends[n.Args[0]] || depends[n.Args[len(n.Args)-1]]) {
			depends[n] = true
			between = append(between, n)
		}
	}
	return between, depends
}

// linearMap accumulates tangents or cotangents by node; an absent one is zero.
type linearMap map[*Node]*Node

func (b *Builder) accumulate(m linearMap, n, term *Node) {
	if term.Size != n.Size {
		fail("a direction of %d elements does not fit an array of %d", term.Size, n.Size)
	}
	m[n] = b.Add(b.orZero(m, n), term)
}

func (b *Builder) orZero(m linearMap, n *Node) *Node {
	if m[n] == nil {
		return b.Fill(0, n.Size)
	}
	return m[n]
}

// JVP returns the derivative of y as x moves along xDot.
func (b *Builder) JVP(y, x, xDot *Node) *Node {
	dots := linearMap{}
	b.accumulate(dots, x, xDot)
	between, depends := active([]*Node{y}, []*Node{x})
	for _, n := range between {
		if n.Op.Elementwise() {
			for _, e := range b.edges(n, func(arg *Node) bool { return depends[arg] }, true) {
				b.accumulate(dots, n, b.Mul(e.slope, dots[e.from]))
			}
			continue
		}
		for i, arg := range n.Args {
			if !depends[arg] {
				continue
			}
			args := append([]*Node(nil), n.Args...) // the other ops are linear in each argument
			args[i] = dots[arg]
			b.accumulate(dots, n, b.Rebuild(n, args...))
		}
	}
	return b.orZero(dots, y)
}

// VJP returns the gradient of Σ yBars[i]·ys[i] by each of xs, with yBars held fixed.
// The xs count as independent of each other.
func (b *Builder) VJP(ys, yBars, xs []*Node) []*Node {
	bars := linearMap{}
	for i, y := range ys {
		b.accumulate(bars, y, yBars[i])
	}
	between, depends := active(ys, xs)
	skips := !slices.ContainsFunc(xs, func(x *Node) bool { return x.Varying && x.Op != Input }) // or it might skip one of them
	for k := len(between) - 1; k >= 0; k-- {
		n := between[k]
		if bars[n] == nil || bars[n].Is(0) {
			continue
		}
		if n.Op.Elementwise() {
			for _, e := range b.edges(n, func(arg *Node) bool { return depends[arg] }, skips) {
				b.accumulate(bars, e.from, b.Mul(e.slope, bars[n]))
			}
			continue
		}
		for i, arg := range n.Args {
			if depends[arg] {
				b.accumulate(bars, arg, b.pullBack(n, i, bars[n]))
			}
		}
	}
	xBars := make([]*Node, len(xs))
	for i, x := range xs {
		xBars[i] = b.orZero(bars, x)
	}
	return xBars
}

// Grad returns the gradient of a y of size 1.
func (b *Builder) Grad(y, x *Node) *Node {
	return b.VJP([]*Node{y}, []*Node{b.Scalar(1)}, []*Node{x})[0]
}

// pullBack returns what the cotangent of y, a Gather, Scatter or MatMul, adds to that of its argument i.
func (b *Builder) pullBack(y *Node, i int, yBar *Node) *Node {
	p, left, right := y.Product, y.Args[0], y.Args[len(y.Args)-1]
	switch {
	case y.Op == Gather:
		return b.Scatter(yBar, y.Index, left.Size)
	case y.Op == Scatter:
		return b.Gather(yBar, y.Index)
	case i == 0 && !p.TransA:
		return b.MatMul(yBar, right, Product{M: p.M, K: p.N, N: p.K, TransB: !p.TransB})
	case i == 0:
		return b.MatMul(right, yBar, Product{M: p.K, K: p.N, N: p.M, TransA: p.TransB, TransB: true})
	case !p.TransB:
		return b.MatMul(left, yBar, Product{M: p.K, K: p.M, N: p.N, TransA: !p.TransA})
	}
	return b.MatMul(yBar, left, Product{M: p.N, K: p.M, N: p.K, TransA: true, TransB: p.TransA})
}

package ir

import "slices"

// Regroup returns nodes equal to ys up to rounding, and cheaper or else ys themselves. Derivatives scale and add the same
// few arrays again and again, so it gathers each array's scalar factors, and takes them out of sums over elements.
// What lies behind the kept nodes keeps its rounding, and is never multiplied out.
func (b *Builder) Regroup(ys []*Node, kept ...*Node) []*Node {
	r := regrouper{b, map[*Node]bool{}, map[*Node]combination{}, map[*Node]*Node{}}
	for _, n := range Sorted(kept...) {
		r.kept[n] = true
	}
	regrouped := make([]*Node, len(ys))
	err := Catch(func() {
		for _, n := range Sorted(ys...) {
			r.visit(n)
		}
		for i, y := range ys {
			regrouped[i] = r.value(y)
		}
	})
	if err != nil || Cost(slices.Concat(regrouped, kept)...) >= Cost(slices.Concat(ys, kept)...) {
		return ys
	}
	return regrouped
}

// multiple is a factor of size 1 times an array, which may be all ones.
type multiple struct{ factor, array *Node }

// combination is a sum of multiples of different arrays.
type combination []multiple

type regrouper struct {
	*Builder
	kept   map[*Node]bool
	forms  map[*Node]combination
	values map[*Node]*Node
}

// visit finds n's form, once its arguments have theirs.
func (r regrouper) visit(n *Node) {
	if r.kept[n] || !n.Varying || n.Op == Input {
		r.values[n] = n
	}
	if n.Size > 1 {
		r.forms[n] = r.expand(n)
	}
	if r.forms[n] != nil {
		return
	}
	switch {
	case r.values[n] != nil:
	case n.Op == Scatter && n.Size == 1 && !slices.Contains(n.Index, None):
		r.values[n] = r.total(n.Args[0])
	default:
		args := make([]*Node, len(n.Args))
		for i, arg := range n.Args {
			args[i] = r.value(arg)
		}
		r.values[n] = r.Rebuild(n, args...)
	}
	r.forms[n] = combination{{r.Scalar(1), r.values[n]}}
}

// expand returns an array as a combination, or nil if it is best left whole.
func (r regrouper) expand(n *Node) combination {
	const mostTerms = 16
	if v, ok := n.Splat(); ok {
		return combination{{r.Scalar(v), r.Fill(1, n.Size)}}
	}
	if len(n.Args) == 0 {
		return nil
	}
	x, y := n.Args[0], n.Args[len(n.Args)-1]
	left, right := r.forms[x], r.forms[y]
	switch {
	case n.Op == Gather && x.Size == 1 && !slices.Contains(n.Index, None):
		return combination{{r.value(x), r.Fill(1, n.Size)}}
	case !n.Varying:
	case n.Op == Mul && left.isScalar():
		return r.scaled(left[0].factor, right)
	case n.Op == Mul && right.isScalar():
		return r.scaled(right[0].factor, left)
	case r.kept[n]:
	case n.Op == Neg:
		return r.scaled(r.Scalar(-1), left)
	case n.Op == Mul:
		p, q := r.single(x), r.single(y)
		return combination{{r.Mul(p.factor, q.factor), r.Mul(p.array, q.array)}}
	case n.Op == Gather && x.Size > 1:
		p := r.single(x)
		return combination{{p.factor, r.Gather(p.array, n.Index)}}
	case n.Op != Add && n.Op != Sub, len(left)+len(right) > mostTerms:
	case left.isScalar() && len(right) == 1, right.isScalar() && len(left) == 1: // such as x − centre, which may cancel
	case n.Op == Add:
		return r.joined(left, right)
	default:
		return r.joined(left, r.scaled(r.Scalar(-1), right))
	}
	return nil
}

func (c combination) isScalar() bool { return len(c) == 1 && c[0].array.Is(1) }

func (r regrouper) scaled(factor *Node, c combination) (scaled combination) {
	for _, m := range c {
		scaled = append(scaled, multiple{r.Mul(factor, m.factor), m.array})
	}
	return scaled
}

func (r regrouper) joined(sum, more combination) combination {
	sum = slices.Clone(sum)
	for _, m := range more {
		if i := slices.IndexFunc(sum, func(old multiple) bool { return old.array == m.array }); i >= 0 {
			sum[i].factor = r.Add(sum[i].factor, m.factor)
		} else {
			sum = append(sum, m)
		}
	}
	return sum
}

// single returns n as one multiple.
func (r regrouper) single(n *Node) multiple {
	if form := r.forms[n]; len(form) == 1 {
		return form[0]
	}
	return multiple{r.Scalar(1), r.value(n)}
}

// value returns a node for n's form, in which arrays with the same factor but for its sign are added first.
func (r regrouper) value(n *Node) *Node {
	if r.values[n] != nil {
		return r.values[n]
	}
	var groups combination
	for _, m := range r.forms[n] {
		if v, constant := m.factor.Splat(); m.factor.Op == Neg || constant && v < 0 {
			m = multiple{r.Neg(m.factor), r.Neg(m.array)}
		}
		if i := slices.IndexFunc(groups, func(g multiple) bool { return g.factor == m.factor }); i >= 0 {
			groups[i].array = r.Add(groups[i].array, m.array)
		} else {
			groups = append(groups, m)
		}
	}
	sum := r.Fill(0, n.Size)
	for _, g := range groups {
		sum = r.Add(sum, r.Mul(g.factor, g.array))
	}
	r.values[n] = sum
	return sum
}

// total returns the sum of n's elements. A product with a short combination is multiplied out, so that the sums need not wait for its factors.
func (r regrouper) total(n *Node) *Node {
	const mostTerms = 2
	form := r.forms[n]
	for i := 0; i < 2 && n.Op == Mul && !r.kept[n]; i++ {
		if one, several := r.forms[n.Args[i]], r.forms[n.Args[1-i]]; len(one) == 1 && len(several) <= mostTerms {
			form = nil
			for _, m := range several {
				form = append(form, multiple{r.Mul(one[0].factor, m.factor), r.Mul(one[0].array, m.array)})
			}
		}
	}
	sum := r.Scalar(0)
	for _, m := range form {
		sum = r.Add(sum, r.Mul(m.factor, r.Sum(m.array)))
	}
	return sum
}

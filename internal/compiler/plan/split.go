package plan

// split cuts the ends off a loop whose tables, as a stencil's do, run straight through its middle. That part then needs no tables.
func split(l *Loop) []Stage {
	const shortest = 16
	reach := l.Count / 8 // how much may be cut off each end
	if l.Count < shortest {
		return []Stage{l}
	}
	first, end, middle := 0, l.Count, l.Count/2
	straight := make([]bool, len(l.Body))
	for k, in := range l.Body {
		table, from, to := in.Access.Table, middle, middle+1
		if table == nil {
			continue
		}
		for from > 0 && table[from-1] == table[from]-1 {
			from--
		}
		for to < l.Count && table[to] == table[to-1]+1 {
			to++
		}
		if straight[k] = from <= reach && to >= l.Count-reach; straight[k] {
			first, end = max(first, from), min(end, to)
		}
	}
	var pieces []Stage
	for i, span := range []Span{{0, first}, {first, end}, {end, l.Count}} {
		piece := &Loop{Count: span.End - span.First}
		for k, in := range l.Body {
			switch a := &in.Access; {
			case a.Table == nil:
				a.First += span.First * a.Step
			case i == 1 && straight[k]:
				*a = Access{First: a.At(first), Step: 1}
			default:
				a.Table = a.Table[span.First:span.End]
			}
			piece.Body = append(piece.Body, in)
		}
		if piece.Count > 0 {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

package scaling

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
)

// tie is the scores that one value stands for.
type tie struct {
	// The scores run from start over width. A negative width marks a wide tie,
	// which runs over shares of the normal distribution instead.
	start, width float64
}

// anyScore is the tie of a coordinate that the row says nothing about.
var anyScore = tie{0, -1}

func newTie(first, last float64) tie {
	const narrow = 0.05 // the normal density is nearly flat over so little
	if last-first <= narrow || first > 5 || last < -5 {
		return tie{first, max(0, min(last-first, narrow))}
	}
	start := normalShare(first)
	return tie{start, start - normalShare(last)}
}

// draw returns one of the scores, or without an rng the middle one.
func (t tie) draw(rng *rand.Rand) float64 {
	u := 0.5
	switch {
	case t.width == 0:
		return t.start
	case rng == nil:
	case t == anyScore:
		return rng.NormFloat64()
	default:
		u = rng.Float64()
	}
	if t.width > 0 {
		return t.start + u*t.width
	}
	return normalScore(min(max(t.start-u*t.width, 1e-9), 1-1e-9))
}

// tie returns the scores of a value. Its start is not finite if the column cannot hold the value.
func (c *Column) tie(y float64) tie {
	if _, atom := slices.BinarySearch(c.Values, y); atom || c.Kind != Number {
		return anyScore
	}
	curve := c.Curve
	if math.IsNaN(y) && !c.gaps() {
		return tie{start: y}
	}
	if _, stair := slices.BinarySearch(curve.Stairs, y); !stair {
		if curve.Spline == nil && c.Labels != nil {
			return tie{start: math.NaN()}
		} else if curve.Spline == nil {
			y = curve.Stairs[nearest(curve.Stairs, y)]
		} else if inside := curve.within(curve.Grid.round(y)); math.Abs(inside-y) < curve.Grid.Step || inside == y {
			y = inside
		} else {
			return tie{start: math.NaN()}
		}
	}
	first, last := curve.scores(y, y)
	if math.IsInf(first, 0) && first == last {
		return tie{start: curve.Spline.offBound(first)}
	}
	if first > 5 || last < -5 { // a cell that touches a bound has no other end
		first, last = max(first, last-1), min(last, first+1)
	}
	return newTie(first, last)
}

// level returns the level of a row in block b, or −1 if it has none.
func (m *Map) level(b int, row []float64) int {
	owners := m.owners[b]
	c, y := &m.Columns[owners[0]], row[owners[0]]
	if c.Kind == OneHot {
		for _, i := range owners {
			if row[i] == 1 {
				return slices.Index(m.Columns[i].Values, 1)
			}
		}
		if len(c.Values) > len(owners) {
			return len(owners)
		}
		return -1
	}
	level, found := slices.BinarySearch(c.Values, y)
	switch {
	case found:
		return level
	case math.IsNaN(y) || c.Labels != nil:
		return -1
	case c.Kind == Number:
		return len(c.Values)
	}
	return nearest(c.Values, y)
}

// Encode writes the state of a row, breaking ties at random, or without an rng
// in their middle. A number that is not in its column's set counts as the
// nearest that is. A row that the Map cannot hold gets a state that is not finite.
// For rows that are encoded many times, Prepare is faster.
func (m *Map) Encode(row, state []float64, rng *rand.Rand) {
	if m == nil {
		copy(state, row)
		return
	}
	clear(state[:m.dim])
	for j, i := range m.scored {
		c := &m.Columns[i]
		if c.old != nil {
			m.addWhitened(state, j, c.old.draw(row[i], rng))
		} else {
			m.addWhitened(state, j, c.tie(row[i]).draw(rng))
		}
	}
	for b, block := range m.blocks {
		if level := m.level(b, row); level >= 0 {
			state[block.First+level] = Height
		} else {
			state[block.First] = math.NaN()
		}
	}
}

// Level returns the level that a state has in a block: the place of its largest entry.
func (b Block) Level(state []float64) (level int) {
	entries := state[b.First:][:b.Size]
	for i, entry := range entries {
		if entry > entries[level] {
			level = i
		}
	}
	return level
}

// Decode writes the row of a state, which must not share its memory. It
// reports whether every cell that is not meant to be empty is finite.
func (m *Map) Decode(state, row []float64) (finite bool) {
	isFinite := func(y float64) bool { return math.Abs(y) <= math.MaxFloat64 }
	if m == nil {
		copy(row, state)
		return !slices.ContainsFunc(state, func(y float64) bool { return !isFinite(y) })
	}
	finite = true
	for i := range m.Columns {
		c, level := &m.Columns[i], 0
		if c.block >= 0 {
			level = m.blocks[c.block].Level(state)
		}
		switch {
		case level < len(c.Values):
			row[i] = c.Values[level]
			continue
		case c.old != nil:
			row[i] = c.old.value(m.Coloured(state, c.coordinate))
		case c.Kind == Number:
			row[i] = c.Curve.value(m.Coloured(state, c.coordinate))
			if math.IsNaN(row[i]) && c.gaps() {
				continue
			}
		default:
			continue
		}
		finite = finite && isFinite(row[i])
	}
	for _, i := range m.derived {
		m.Columns[i].Sum.keepInBounds(m.Columns, row)
	}
	for _, i := range m.derived {
		row[i] = m.Columns[i].Sum.value(row)
		finite = finite && isFinite(row[i])
	}
	m.KeepGaps(state, row, nil)
	return finite && !slices.ContainsFunc(m.gapped, func(i int) bool { return math.IsInf(row[i], 0) })
}

// AppendRows appends the rows of some states, and reports what Decode does.
func (m *Map) AppendRows(rows, states []float64) (_ []float64, finite bool) {
	if m == nil {
		rows = append(rows, states...)
		return rows, m.Decode(states, rows[len(rows)-len(states):])
	}
	finite = true
	for state := range slices.Chunk(states, m.dim) {
		rows = slices.Grow(rows, len(m.Columns))[:len(rows)+len(m.Columns)]
		finite = m.Decode(state, rows[len(rows)-len(m.Columns):]) && finite
	}
	return rows, finite
}

// Prepared holds rows in the form that is fastest to encode. It is safe for concurrent use.
type Prepared struct {
	m      *Map
	count  int
	ties   [][2]float32
	levels []uint16
}

// RowError says that a Map cannot hold a row.
type RowError struct{ Row, Column int }

func (e *RowError) Error() string {
	return fmt.Sprintf("column %d of row %d has a value that the model's first data ruled out", e.Column+1, e.Row+1)
}

// Prepare readies rows, which lie one after another, for encoding. Its error is
// a *RowError. A Map of format 1 has its ties broken once, in their middle.
func (m *Map) Prepare(rows []float64) (*Prepared, error) {
	p := &Prepared{m: m, count: len(rows) / len(m.Columns)}
	p.ties, p.levels = make([][2]float32, 0, p.count*m.continuous), make([]uint16, 0, p.count*len(m.blocks))
	for r := range p.count {
		row := rows[r*len(m.Columns):][:len(m.Columns)]
		for _, i := range m.scored {
			c := &m.Columns[i]
			t := c.tie(row[i])
			if c.old != nil {
				t = tie{start: c.old.draw(row[i], nil)}
			}
			if !(math.Abs(t.start) <= math.MaxFloat32) {
				return nil, &RowError{r, i}
			}
			p.ties = append(p.ties, [2]float32{float32(t.start), float32(t.width)})
		}
		for b := range m.blocks {
			level := m.level(b, row)
			if level < 0 {
				return nil, &RowError{r, m.owners[b][0]}
			}
			p.levels = append(p.levels, uint16(level))
		}
	}
	return p, nil
}

// Len returns the number of rows.
func (p *Prepared) Len() int { return p.count }

// Levels returns the level of row r in each block. The caller must not change them.
func (p *Prepared) Levels(r int) []uint16 { return p.levels[r*len(p.m.blocks):][:len(p.m.blocks)] }

// Encode is Map.Encode of row r, to float32's precision.
func (p *Prepared) Encode(r int, state []float64, rng *rand.Rand) {
	m := p.m
	clear(state[:m.dim])
	for j, t := range p.ties[r*m.continuous:][:m.continuous] {
		m.addWhitened(state, j, tie{float64(t[0]), float64(t[1])}.draw(rng))
	}
	for b, level := range p.Levels(r) {
		state[m.blocks[b].First+int(level)] = Height
	}
}

// States returns what Encode makes of rows that lie one after another.
func (m *Map) States(rows []float64, rng *rand.Rand) []float64 {
	if m == nil {
		return slices.Clone(rows)
	}
	width := len(m.Columns)
	states := make([]float64, len(rows)/width*m.dim)
	for r := range len(rows) / width {
		m.Encode(rows[r*width:][:width], states[r*m.dim:][:m.dim], rng)
	}
	return states
}

// Fetch reads a little of each of some rows. Their cache misses then overlap, where Encode would wait for each in turn.
func (p *Prepared) Fetch(count int, row func(i int) int) {
	const tiesInLine = 8
	var sum float32
	for i := range count {
		r := row(i)
		for j, ties := 0, p.ties[r*p.m.continuous:][:p.m.continuous]; j < len(ties)+tiesInLine-1 && len(ties) > 0; j += tiesInLine {
			sum += ties[min(j, len(ties)-1)][0]
		}
		if levels := p.Levels(r); len(levels) > 0 {
			sum += float32(levels[0])
		}
	}
	runtime.KeepAlive(sum)
}

package kernel

import "github.com/dksde/dksde/internal/compiler/plan"

// Drain adds a Total, summed over lanes in float64, to sums and clears it.
func (t *Tile) Drain(s Slot, sums []float64) { Drain([]*Tile{t}, s, sums) }

// Drain drains some tiles of one program in turn, but passes over sums only once. Different slots may be drained concurrently.
func Drain(tiles []*Tile, s Slot, sums []float64) {
	const band = 8 // rows of every block at a time, which keeps the walk through all arrays local
	sums = sums[:s.Size]
	for _, c := range s.cells {
		for top := 0; top < c.M; top += band {
			rest := tiles
			for ; len(rest) >= 4 && rest[0].memory.singles != nil && c.Width == 1; rest = rest[4:] {
				drainFour((*[4]*Tile)(rest), &c, top, min(band, c.M-top), sums)
			}
			for _, t := range rest {
				if t.memory.singles != nil {
					drain(t.memory.singles[c.First*t.lanes:], &c, top, min(band, c.M-top), sums)
				} else {
					drain(t.memory.doubles[c.First*t.lanes:], &c, top, min(band, c.M-top), sums)
				}
			}
		}
	}
}

// drainFour is drain for four tiles of float32, whose cells are single values.
func drainFour(tiles *[4]*Tile, c *plan.Cells, top, height int, sums []float64) {
	const lanes = plan.RowBytes / 4
	for j, first := 0, c.First+top; j < c.N; j, first = j+lanes, first+c.M {
		for i := range height {
			row := func(t int) *[lanes]float32 { return (*[lanes]float32)(tiles[t].memory.singles[(first+i)*lanes:]) }
			w, x, y, z, at, stride := row(0), row(1), row(2), row(3), c.Element.At(top+i, j), c.Element.Across
			for k := range min(lanes, c.N-j) {
				sums[at] += (float64(w[k]) + float64(x[k])) + (float64(y[k]) + float64(z[k]))
				at += stride
			}
		}
		for _, t := range tiles {
			clear(t.memory.singles[first*lanes:][:height*lanes])
		}
	}
}

func drain[T float](memory []T, c *plan.Cells, top, height int, sums []float64) {
	lanes := c.Columns * c.Width
	for j, first := 0, top; j < c.N; j, first = j+c.Columns, first+c.M {
		rows := memory[first*lanes:][:height*lanes]
		for i := range height {
			addCells(sums[c.Element.At(top+i, j):], c.Element.Across, rows[i*lanes:][:min(c.Columns, c.N-j)*c.Width], c.Width)
		}
		clear(rows)
	}
}

// addCells adds each run of width values, a cell, to one of the sums that lie stride apart.
func addCells[T float](sums []float64, stride int, values []T, width int) {
	switch width {
	case 1:
		for ; stride == 1 && len(values) >= 4 && len(sums) >= 4; sums, values = sums[4:], values[4:] {
			sums[0], sums[1] = sums[0]+float64(values[0]), sums[1]+float64(values[1])
			sums[2], sums[3] = sums[2]+float64(values[2]), sums[3]+float64(values[3])
		}
		for j, v := range values {
			sums[j*stride] += float64(v)
		}
	case 2:
		for at := 0; len(values) >= 2; at, values = at+stride, values[2:] {
			sums[at] += float64(values[0] + values[1])
		}
	default: // a whole row
		sum := 0.0
		for ; len(values) >= 8; values = values[8:] {
			sum += float64(((values[0] + values[1]) + (values[2] + values[3])) + ((values[4] + values[5]) + (values[6] + values[7])))
		}
		sums[0] += sum
	}
}

package table

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// parsePlain reads a number without grouping whose decimal mark is mark.
func parsePlain(cell []byte, mark byte) (float64, bool) {
	markAt := -1
	for i, b := range cell {
		switch {
		case b-'0' < 10:
		case b == mark && (b == '.' || i+1 < len(cell)): // "1." is a number, but "1," is part of a list.
			markAt = i
		case b == '-' || b == '+':
			if i > 0 && cell[i-1]|0x20 != 'e' {
				return 0, false
			}
		case b|0x20 != 'e' || i == 0:
			return 0, false
		}
	}
	if len(cell) == 0 {
		return 0, false
	}
	if markAt >= 0 && mark != '.' {
		var buffer [32]byte
		cell = append(buffer[:0], cell...)
		cell[markAt] = '.'
	}
	v, err := strconv.ParseFloat(string(cell), 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// groupedNumber matches, for each decimal mark, numbers with thousands separators.
var groupedNumber = map[byte]*regexp.Regexp{
	'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((,\d{3})+|('\d{3})+|(_\d{3})+)(\.\d+)?$`),
	',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((\.\d{3})+|('\d{3})+|(_\d{3})+|( \d{3})+)(,\d+)?$`),
}

// parseNumber reads a tidied cell, and says whether it had thousands separators.
func parseNumber(cell []byte, mark byte) (v float64, grouped, ok bool) {
	if v, ok := parsePlain(cell, mark); ok {
		return v, false, true
	}
	if len(cell) < 3 || len(cell) > 40 {
		return 0, false, false
	}
	if word := bytes.TrimLeft(cell, "+-"); bytes.EqualFold(word, []byte("inf")) || bytes.EqualFold(word, []byte("infinity")) {
		v, err := strconv.ParseFloat(string(cell), 64)
		return v, false, err == nil
	}
	if cell[len(cell)-1]-'0' >= 10 || bytes.ContainsAny(cell, ":/") {
		return 0, false, false
	}
	if i := bytes.IndexAny(cell, "Dd"); i > 0 && (cell[i+1] == '+' || cell[i+1] == '-') { // Fortran's 1.5D+03
		v, ok = parsePlain(bytes.Replace(cell, cell[i:i+1], []byte("e"), 1), mark)
		return v, false, ok
	}
	if !bytes.ContainsAny(cell, ".,'_ ") || !groupedNumber[mark].Match(cell) {
		return 0, false, false
	}
	digits := make([]byte, 0, 40)
	for _, b := range cell {
		if b-'0' < 10 || b == mark || b == '-' {
			digits = append(digits, b)
		}
	}
	v, ok = parsePlain(digits, mark)
	return v, true, ok
}

// tidy trims a cell and spells its digits, signs and separators in ASCII.
func tidy(cell []byte) []byte {
	if bytes.IndexFunc(cell, func(r rune) bool { return r >= utf8.RuneSelf }) < 0 {
		return bytes.TrimFunc(cell, invisible)
	}
	return []byte(strings.Map(func(r rune) rune {
		switch {
		case r >= '！' && r <= '～':
			return r - '！' + '!'
		case r == '−' || r == '–' || r == '—':
			return '-'
		case r == '’' || r == '\u00a0' || r == '\u202f' || r == '\u2009':
			return '\''
		}
		return r
	}, strings.TrimFunc(legibleText(cell), invisible)))
}

// isMissing reports whether a tidied cell is a spelling of "no value".
func isMissing(cell []byte) bool {
	var lower [16]byte
	if len(cell) > len(lower) {
		return false
	}
	for i, b := range cell {
		if b-'A' < 26 {
			b |= 0x20
		}
		lower[i] = b
	}
	switch string(lower[:len(cell)]) {
	case "", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "+nan", "-nan(ind)", "null", "(null)", `\n`, "none", "nil", "missing",
		"?", ".", "..", "...", "-", "--", "---",
		"#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	return false
}

type cellKind int

const (
	missingCell cellKind = iota
	numberCell
	textCell
)

// kindOf classifies a cell before the decimal mark is known.
func kindOf(cell []byte) cellKind {
	cell = tidy(cell)
	if isMissing(cell) {
		return missingCell
	}
	for _, mark := range []byte(".,") {
		if _, _, ok := parseNumber(cell, mark); ok {
			return numberCell
		}
	}
	return textCell
}

// markVotes counts the cells that only one decimal mark can explain.
type markVotes struct {
	point, comma int
	grouping     bool // one of them has thousands separators
}

func (m *markVotes) add(cell []byte) {
	cell = tidy(cell)
	_, pointGrouped, point := parseNumber(cell, '.')
	_, commaGrouped, comma := parseNumber(cell, ',')
	if point == comma {
		return
	}
	m.grouping = m.grouping || pointGrouped || commaGrouped
	if point {
		m.point++
	} else {
		m.comma++
	}
}

// mark returns the likelier decimal mark, or 0 without evidence.
func (m markVotes) mark() byte {
	switch {
	case m.comma > m.point:
		return ','
	case m.point > 0:
		return '.'
	}
	return 0
}

// notation is how one column writes its numbers.
type notation struct {
	mark     byte // 0 until a cell shows it
	grouping bool // 1,234 and 1.234 may be read as a thousand and more
	native   bool // a workbook's own numbers have a point, whatever its texts have
}

// read stores a cell in its column and returns its kind.
func (n *notation) read(c *column, row, line int, cell []byte) cellKind {
	if n.native {
		if v, ok := parsePlain(cell, '.'); ok {
			c.set(row, v)
			return numberCell
		}
	}
	if v, ok := parsePlain(cell, n.plainMark()); ok {
		if n.mark == 0 && bytes.IndexByte(cell, '.') >= 0 {
			n.mark = '.'
		}
		c.set(row, v)
		return numberCell
	}
	tidied := tidy(cell)
	if isMissing(tidied) {
		return missingCell
	}
	if n.mark == 0 && bytes.IndexByte(tidied, ',') >= 0 {
		var votes markVotes
		votes.add(tidied)
		n.mark, n.grouping = votes.mark(), votes.grouping
	}
	v, grouped, ok := parseNumber(tidied, n.plainMark())
	if !ok {
		c.texts.add(line, cell)
		return textCell
	}
	if grouped {
		if _, alsoPlain := parsePlain(tidied, '.'+','-n.plainMark()); alsoPlain && !n.grouping {
			c.unclear.add(line, cell)
			return numberCell
		}
		c.grouped.add(line, cell)
	}
	c.set(row, v)
	return numberCell
}

func (n *notation) plainMark() byte {
	if n.mark == 0 {
		return '.'
	}
	return n.mark
}

// findNotations decides each column's notation from the first rows of data: by
// the option, or else by the column's own cells, or else by the other columns'.
func findNotations(rows []record, width int, decimal byte, native bool) []notation {
	votes := make([]markVotes, width)
	for _, r := range rows {
		for j, cell := range r.cells[:min(len(r.cells), width)] {
			if _, plain := parsePlain(cell, '.'); !native || !plain {
				votes[j].add(cell)
			}
		}
	}
	var all markVotes
	for _, v := range votes {
		all.point += v.point
		all.comma += v.comma
	}
	notations := make([]notation, width)
	for j, v := range votes {
		n := notation{mark: v.mark(), grouping: v.grouping, native: native}
		switch {
		case decimal != 0:
			n.mark, n.grouping = decimal, true
		case n.mark == 0 && !native:
			n.mark = all.mark()
			n.grouping = n.mark != 0 && min(all.point, all.comma) == 0
		}
		notations[j] = n
	}
	return notations
}

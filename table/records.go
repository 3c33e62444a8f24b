package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// record is one row of a text file or a sheet.
type record struct {
	cells    [][]byte
	quoted   []bool // empty for a sheet
	line     int
	afterGap bool // a blank row comes before it
}

func (r record) cell(j int) []byte {
	if j < len(r.cells) {
		return r.cells[j]
	}
	return nil
}

func (r record) isQuoted(j int) bool { return j < len(r.quoted) && r.quoted[j] }

// filled counts the cells that are not empty.
func (r record) filled() int {
	n := 0
	for _, cell := range r.cells {
		if len(cell) > 0 {
			n++
		}
	}
	return n
}

// extent counts the cells up to the last that is not empty.
func (r record) extent() int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

// hashed reports whether the row starts as a comment or a Markdown fence does.
func (r record) hashed() bool {
	first := r.cell(0)
	return len(first) > 0 && !r.isQuoted(0) &&
		(first[0] == '#' && !isMissing(first) || bytes.HasPrefix(first, []byte("```")))
}

// rowSource yields rows, each valid until the next, and then io.EOF.
type rowSource interface {
	next() (record, error)
}

// firstRows copies the first rows that are not blank, from which a file's layout is judged.
func firstRows(source rowSource) ([]record, error) {
	const enoughRows, enoughBytes, bytesPerCell = 1000, 16 << 20, 32
	var rows []record
	gap, widest := false, 0
	for count, size := 0, 0; count < enoughRows && size+len(rows)*widest*bytesPerCell < enoughBytes; {
		r, err := source.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return rows, err
		}
		if r.extent() == 0 {
			gap = true
			continue
		}
		r.cells, r.quoted, r.afterGap, gap = slices.Clone(r.cells), slices.Clone(r.quoted), gap, false
		for j, cell := range r.cells {
			r.cells[j] = bytes.Clone(cell)
			size += len(cell)
		}
		widest = max(widest, len(r.cells))
		if rows = append(rows, r); !r.hashed() {
			count++
		}
	}
	return rows, nil
}

// noDelimiter makes each line one cell.
const noDelimiter = '\n'

// splitter cuts delimited text into rows. Unlike encoding/csv, it takes CR
// line ends, runs of blanks and padding around quotes, bounds a row's length,
// tells which cells were quoted, and does not allocate for each row.
type splitter struct {
	lines     *bufio.Scanner
	delimiter byte // ' ' stands for any run of blanks
	line      int
	lineEnd   byte // CR for a lone CR, or else LF
	row       record
	text      []byte // the current row's cells, end to end
	ends      []int
}

func newSplitter(r io.Reader, delimiter byte) *splitter {
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 1<<16), maxLineBytes)
	lines.Split(scanLine)
	return &splitter{lines: lines, delimiter: delimiter}
}

// scanLine is a bufio.SplitFunc for lines that end in LF, CRLF or CR, which it keeps.
func scanLine(data []byte, atEOF bool) (int, []byte, error) {
	for i, b := range data {
		switch {
		case b > '\r':
		case b == '\r' && i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case b == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i+2], nil
		case b == '\r' || b == '\n':
			return i + 1, data[:i+1], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (s *splitter) nextLine() ([]byte, error) {
	s.line++
	more := s.lines.Scan()
	switch err := s.lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d is longer than the limit of %d MiB; a table has one row on each line", s.line, maxLineBytes>>20)
	case err != nil:
		return nil, err
	case !more:
		return nil, io.EOF
	}
	line := s.lines.Bytes()
	s.lineEnd = line[len(line)-1]
	return bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r")), nil
}

func (s *splitter) next() (record, error) {
	rest, err := s.nextLine()
	if err != nil {
		return record{}, err
	}
	s.row = record{cells: s.row.cells[:0], quoted: s.row.quoted[:0], line: s.line}
	s.text, s.ends = s.text[:0], s.ends[:0]
	rest = s.skipPadding(rest)
	comment := len(rest) > 0 && rest[0] == '#'
	for {
		quoted := false
		if len(rest) > 0 && rest[0] == '"' {
			if rest, quoted, err = s.quotedCell(rest, !comment); err != nil {
				return record{}, err
			}
		}
		if !quoted {
			rest = s.bareCell(rest)
		}
		s.ends, s.row.quoted = append(s.ends, len(s.text)), append(s.row.quoted, quoted)
		if len(rest) == 0 {
			break
		}
		if rest = s.skipPadding(rest[1:]); len(rest) == 0 && s.delimiter == ' ' {
			break
		}
		if len(s.ends) >= maxColumns {
			return record{}, fmt.Errorf("line %d has more than the limit of %d columns; rows must be samples, so transpose the table or save fewer columns", s.line, maxColumns)
		}
	}
	start := 0
	for _, end := range s.ends {
		s.row.cells, start = append(s.row.cells, trimBlanks(s.text[start:end])), end
	}
	return s.row, nil
}

func trimBlanks(cell []byte) []byte {
	for len(cell) > 0 && cell[0] <= ' ' {
		cell = cell[1:]
	}
	for len(cell) > 0 && cell[len(cell)-1] <= ' ' {
		cell = cell[:len(cell)-1]
	}
	return cell
}

func (s *splitter) separates(b byte) bool {
	return b == s.delimiter || b == '\t' && s.delimiter == ' '
}

func (s *splitter) skipPadding(rest []byte) []byte {
	for len(rest) > 0 && (rest[0] == ' ' || rest[0] == '\t' && s.delimiter != '\t') {
		rest = rest[1:]
	}
	return rest
}

// bareCell takes a cell without quotes and returns the line from its delimiter on.
func (s *splitter) bareCell(rest []byte) []byte {
	end := 0
	for end < len(rest) && !s.separates(rest[end]) {
		end++
	}
	s.text = append(s.text, rest[:end]...)
	return rest[end:]
}

// quotedCell is bareCell for a cell that starts with a quote. It reports false,
// having taken nothing, if the quote is only part of the text, as in `"a" or b`.
func (s *splitter) quotedCell(from []byte, maySpan bool) (rest []byte, ok bool, err error) {
	start, opened := len(s.text), s.line
	rest = from[1:]
	for {
		text, after, found := bytes.Cut(rest, []byte{'"'})
		s.text = append(s.text, text...)
		if found {
			if len(after) > 0 && after[0] == '"' {
				s.text, rest = append(s.text, '"'), after[1:]
				continue
			}
			if len(after) > 0 && s.separates(after[0]) {
				return after, true, nil
			}
			if end := s.skipPadding(after); len(end) == 0 || s.separates(end[0]) {
				return end, true, nil
			}
			if s.line == opened {
				s.text, rest, maySpan = append(s.text, '"'), after, false
				continue
			}
		} else if !maySpan {
			s.text = s.text[:start]
			return from, false, nil
		} else if len(s.text) < maxLineBytes {
			s.text = append(s.text, s.lineEnd)
			if rest, err = s.nextLine(); err == nil {
				continue
			} else if !errors.Is(err, io.EOF) {
				return nil, false, err
			}
		}
		return nil, false, fmt.Errorf(`line %d: a quote (") opens a cell and is not closed at its end; close or remove it`, opened)
	}
}

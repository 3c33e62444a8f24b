package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/dksde/dksde/internal/plots"
)

// steers reports whether a character could move a terminal's cursor, change its state or reorder its text.
func steers(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// inert spells out the characters that a terminal would obey.
func inert(text string) string {
	var b strings.Builder
	for _, r := range text {
		if steers(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func inertAll(texts []string) []string { return mapped(texts, inert) }

func mapped[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

// listed joins words as in "a, b or c".
func listed(words []string, conjunction string) string {
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
	}
	return strings.Join(words, "")
}

// abridged joins the first few of a list.
func abridged(words []string) string {
	const most = 12
	if len(words) > most {
		return fmt.Sprintf("%s and %d more", abridged(words[:most-2]), len(words)-most+2)
	}
	return strings.Join(inertAll(words), ", ")
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// missing stands for a value that could not be estimated.
const missing = "-"

const plusMinus = " ± "

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// short formats a measured value.
func short(v float64) string {
	if !finite(v) {
		return missing
	}
	if size := math.Abs(v); size >= 1e3 && size < 1e7 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.4g", v)
}

// precise formats a value that the user may have typed, without the noise in its last bits.
func precise(v float64) string { return fmt.Sprintf("%.10g", v) }

// withError formats a value to the second digit of its standard error.
func withError(v, se float64) string {
	switch {
	case !finite(v):
		return missing
	case !finite(se):
		return short(v) + plusMinus + "?"
	case se == 0:
		return short(v) + plusMinus + "0"
	}
	last := int(math.Floor(math.Log10(se))) - 1 // the place of the last digit shown
	if last >= -7 && last <= 4 && math.Abs(v) < 1e9 {
		return fmt.Sprintf("%.*f ± %.*f", max(-last, 0), v, max(-last, 0), se)
	}
	first := int(math.Floor(math.Log10(max(math.Abs(v), se))))
	return fmt.Sprintf("%.*e ± %.1e", min(first-last, 15), v, se)
}

// aligned lays a table out as text: its first column to the left, and the others to the right.
func aligned(t plots.Table) string {
	rows := mapped(t.Rows, inertAll)
	if t.Header != nil {
		rows = append([][]string{inertAll(t.Header)}, rows...)
	}
	alignErrors(rows)
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], screenWidth(cell))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if padding := strings.Repeat(" ", widths[i]-screenWidth(cell)); i == 0 {
				line = cell + padding
			} else {
				line += "  " + padding + cell
			}
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}

// alignErrors pads standard errors, so that each column's ± signs line up.
func alignErrors(rows [][]string) {
	widest := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			_, se, _ := strings.Cut(cell, plusMinus)
			widest[i] = max(widest[i], len(se))
		}
	}
	for _, row := range rows {
		for i, cell := range row {
			if _, se, found := strings.Cut(cell, plusMinus); found {
				row[i] += strings.Repeat(" ", widest[i]-len(se))
			}
		}
	}
}

// labelled lays out rows of a label and its text.
func labelled(rows [][]string) string {
	widest := 0
	for _, row := range rows {
		widest = max(widest, screenWidth(inert(row[0])))
	}
	var b strings.Builder
	for _, row := range rows {
		label := inert(row[0])
		b.WriteString(label + strings.Repeat(" ", widest+2-screenWidth(label)) + inert(row[1]) + "\n")
	}
	return b.String()
}

func screenWidth(text string) (cells int) {
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			cells += 2
		} else if !unicode.In(r, unicode.Mn, unicode.Cf) {
			cells++
		}
	}
	return cells
}

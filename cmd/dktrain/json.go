package main

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/dksde/dksde/models"
)

// number is a float that is null in JSON when it is not finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if !finite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

func numbers(values []float64) []number {
	return mapped(values, func(v float64) number { return number(v) })
}

// byParam maps each parameter's name to a flat row-major list.
type byParam map[string][]number

func paramsOf(m *models.Model) byParam {
	values := byParam{}
	for _, p := range m.Params() {
		values[p.Name] = numbers(p.Values)
	}
	return values
}

// list makes an empty list [] in JSON, rather than null.
func list(texts ...string) []string { return append([]string{}, texts...) }

// printJSON prints one object on one line.
func (a *app) printJSON(object any) error {
	var encoded, escaped strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(object); err != nil {
		return err
	}
	for _, r := range encoded.String() {
		if r > '~' && steers(r) { // the encoder escapes only those below the space
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return a.print(escaped.String())
}

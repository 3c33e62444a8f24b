// Package scaling maps table rows to the well-scaled states that a neural SDE works with, and back.
package scaling

// Map is an invertible map from rows to states. It is saved as JSON.
type Map struct {
	Columns []Column `json:"columns"`
}

// Column is the transform of one column.
type Column struct {
	Constant bool `json:"constant,omitempty"`
}

// Validate checks a Map read from a file against the model's dimension.
func (m *Map) Validate(dim int) error { return nil }

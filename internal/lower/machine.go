package lower

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/dksde/dksde/internal/ir"
	"github.com/dksde/dksde/internal/ndarray"
)

// Do evaluates the op on one of gorgonia's machines. The result is always new
// memory, since later ops may overwrite it.
func (n *node) Do(operands ...gorgonia.Value) (result gorgonia.Value, err error) {
	defer recoverTo(&err) // the machine's goroutine would take the process with it
	f, err := n.function()
	if err != nil {
		return nil, err
	}
	inputs := make([][]float64, len(f.Inputs))
	for i, input := range f.Inputs {
		if inputs[i], err = Floats(operands[i]); err != nil {
			return nil, fmt.Errorf("%s: %w", n.Name, err)
		}
		if len(inputs[i]) != input.Size {
			return nil, fmt.Errorf("%s: argument %d has %d elements, not %d", n.Name, i, len(inputs[i]), input.Size)
		}
	}
	return Value(f.Eval(inputs...)[0], n.Shape, n.dtype), nil
}

// DiffWRT tells gorgonia.Grad that every operand has a derivative.
func (n *node) DiffWRT(operands int) []bool { return slices.Repeat([]bool{true}, operands) }

// SymDiff lets gorgonia.Grad pass through the op.
func (n *node) SymDiff(operands gorgonia.Nodes, _, yBar *gorgonia.Node) (gorgonia.Nodes, error) {
	bars := make(gorgonia.Nodes, len(operands))
	for i, operand := range operands {
		pullBack := func(b *ir.Builder, args []ndarray.Array) (*ir.Node, error) {
			return Isolated(b, args, i, func(b *ir.Builder, args []ndarray.Array) (*ir.Node, error) {
				last := len(args) - 1
				y, err := n.Build(b, args[:last])
				if err != nil {
					return nil, err
				}
				return b.VJP([]*ir.Node{y}, []*ir.Node{b.Broadcast(args[last].Node, y.Size)}, []*ir.Node{args[i].Node})[0], nil
			})
		}
		op := Op{Name: "gradient of " + n.Name, Shape: ndarray.Shape(operand.Shape()), Build: pullBack, Hides: n.Hides}
		bars[i] = insert(operand.Graph(), op, Dtype(operand), append(slices.Clone(operands), yBar))
	}
	return bars, nil
}

// Isolated runs build on stand-ins for args, and puts args into its result. Inside,
// args[variable] is an input on which no other argument depends, so a derivative
// by it is a partial one, whatever b would have merged or folded.
func Isolated(b *ir.Builder, args []ndarray.Array, variable int,
	build func(*ir.Builder, []ndarray.Array) (*ir.Node, error)) (*ir.Node, error) {
	inner, standIns := ir.NewBuilder(), slices.Clone(args)
	var inputs, actual []*ir.Node
	for i, arg := range args {
		switch {
		case i != variable && arg.Node.Op == ir.Const:
			standIns[i].Node = inner.Rebuild(arg.Node)
			continue
		case i != variable && !arg.Node.Varying:
			standIns[i].Node = inner.Shared(arg.Node.Size)
		default:
			standIns[i].Node = inner.Varying(arg.Node.Size)
		}
		inputs, actual = append(inputs, standIns[i].Node), append(actual, arg.Node)
	}
	y, err := build(inner, standIns)
	if err != nil {
		return nil, err
	}
	return b.Call(ir.Function{Inputs: inputs, Outputs: []*ir.Node{y}}, actual...)[0], nil
}

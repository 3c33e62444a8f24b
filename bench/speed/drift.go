package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/dksde/dksde/bench/internal/tools"
	"github.com/dksde/dksde/graph"
)

// lorenzDrift builds the drift along the last axis of x, with gorgonia's own ops only.
func lorenzDrift(x *gorgonia.Node) *gorgonia.Node {
	axis := x.Dims() - 1
	dim, must := x.Shape()[axis], gorgonia.Must
	part := func(n *gorgonia.Node, from, to int) *gorgonia.Node {
		return must(gorgonia.Slice(n, append(make([]tensor.Slice, axis), gorgonia.S(from, to))...))
	}
	padded := must(gorgonia.Concat(axis, part(x, dim-2, dim), x, part(x, 0, 2)))
	shifted := func(by int) *gorgonia.Node { return part(padded, 2+by, 2+by+dim) }
	advection := must(gorgonia.HadamardProd(must(gorgonia.Sub(shifted(1), shifted(-2))), shifted(-1)))
	return must(gorgonia.Add(must(gorgonia.Sub(advection, x)), gorgonia.NewConstant(8.0)))
}

func drift() {
	const rows, dim = 1024, 20
	rng, values := rand.New(rand.NewPCG(1, 0)), make([]float64, rows*dim)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	states := tensor.New(tensor.WithShape(rows, dim), tensor.WithBacking(values))

	one := gorgonia.NewVector(gorgonia.NewGraph(), tensor.Float64, gorgonia.WithShape(dim), gorgonia.WithName("x"))
	compiled := tools.Must(graph.Compile([]*gorgonia.Node{one}, []*gorgonia.Node{lorenzDrift(one)}))
	all := gorgonia.NewMatrix(gorgonia.NewGraph(), tensor.Float64, gorgonia.WithShape(rows, dim), gorgonia.WithName("x"))
	y := lorenzDrift(all)
	machine := gorgonia.NewTapeMachine(all.Graph())
	defer machine.Close()
	runMachine := func() {
		machine.Reset()
		tools.Check(gorgonia.Let(all, states))
		tools.Check(machine.RunAll())
	}
	runMachine()
	ours, theirs := tools.Must(compiled.Call(states))[0].Data().([]float64), y.Value().Data().([]float64)
	if difference := floats.Distance(ours, theirs, math.Inf(1)); difference > 1e-12 {
		tools.Check(fmt.Errorf("the two drifts differ by %g", difference))
	}
	compare("Lorenz 96 drift of 1,024 × 20 states, tensors in and out, one core", "ns an element",
		contender{"graph.Compile", func() float64 { return perUnit(rows*dim, func() { tools.Must(compiled.Call(states)) }) }},
		contender{"gorgonia's machine", func() float64 { return perUnit(rows*dim, runMachine) }})
}

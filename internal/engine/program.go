package engine

import (
	"fmt"
	"slices"
	"sync"

	"github.com/dksde/dksde/internal/basic"
	"github.com/dksde/dksde/internal/compiler/ir"
	"github.com/dksde/dksde/internal/compiler/kernel"
	"github.com/dksde/dksde/internal/compiler/plan"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/random"
)

// The phases of a program.
const (
	startPhase    = iota
	drawPhase     // a step's random numbers, unless it draws them itself
	jacobianPhase // Exact only
	openingPhase  // the first step, if it is ByKernel
	stepPhase
	gainPhase // the rest of a Pilot's step
	phaseCount
)

// variable names one of a path's arrays.
type variable int

const (
	state variable = iota
	clock
	noise
	noiseStream
	noiseScore
	covector
	weight
	probe
	probeStream
	jacobian // then, in its place, its inverse transposed
	startNoise
	drawn    // 1 if the start is the model's Gaussian
	widening // the standard deviation that a Widened start adds
	lastSigma
	noiseFaults // how often Σ could not be divided by
	noiseLevel  // the largest mean square of ν that noise alone would explain
	stepLength  // if the steps are uneven
	energy      // spent on this leg
	energyPrice
	gainMatrix
	gainFloors
	gainResponses
	addend
	innovation
	nextSigma
	variableCount
)

// Program is a model's compiled step.
type Program struct {
	Config
	// Probes reports whether a trace is estimated by Hutchinson's method.
	Probes bool
	// Cost estimates the work of one path's step, as ir.Cost does.
	Cost int
	// Responding lists the parameters that T covers, and ResponseSize counts their elements.
	Responding   []sde.Param
	ResponseSize int

	kernel      *kernel.Program
	slots       [variableCount]kernel.Slot
	usesTime    bool
	drawsInStep bool
	// sums holds T by parameter or, for Gradient, the totals that finish turns into the gradient.
	sums     []kernel.Slot
	sumsSize int
	finish   ir.Function
}

// MultiplyAdds counts those that the matrix products of a step make for one path.
func (p *Program) MultiplyAdds() int { return p.kernel.MultiplyAdds(stepPhase) }

type cacheKey struct {
	Config
	backend kernel.Backend
}

// compile returns the program for config, from the equations' cache if it is there.
func compile(eq *sde.Equations, config Config) (*Program, error) {
	backend, err := kernel.Default()
	if err != nil {
		return nil, err
	}
	build := sync.OnceValues(func() (*Program, error) { return newProgram(eq, config, backend) })
	if config.Alpha != nil {
		return build()
	}
	cached, _ := eq.Programs.LoadOrStore(cacheKey{config, backend}, build)
	return cached.(func() (*Program, error))()
}

func newProgram(eq *sde.Equations, config Config, backend kernel.Backend) (p *Program, err error) {
	var s *stepper
	if err = ir.Catch(func() { s = newStepper(eq, config); s.build() }); err == nil {
		p = s.program
		s.mergeDraws()
		p.kernel, err = kernel.Compile(s.spec, config.Precision, backend)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot compile the model's step: %w; use a smaller model, or the dk method with Hutchinson probes", err)
	}
	for v, n := range s.variables {
		if n != nil {
			p.slots[v] = p.kernel.Slot(n)
		}
	}
	for _, n := range s.sums {
		p.sums = append(p.sums, p.kernel.Slot(n))
		p.sumsSize += n.Size
	}
	return p, nil
}

// stepper builds the IR of a program.
type stepper struct {
	*ir.Builder
	eq      *sde.Equations
	program *Program
	spec    plan.Spec

	variables  [variableCount]*ir.Node
	params     []*ir.Node
	responding []*ir.Node // of params, those that T covers
	dt, alpha  *ir.Node

	x, drift, sigma *ir.Node
	increment       *ir.Node // ΔB, or a map's b
	next            *ir.Node

	faults   [phaseCount][]*ir.Node // what each phase adds to noiseFaults
	sums     []*ir.Node
	frontier []*ir.Node // what each of sums is the cotangent of
}

// newStepper builds the step of x first and always alike, so that every program rounds it alike.
func newStepper(eq *sde.Equations, config Config) *stepper {
	b := ir.NewBuilder()
	s := &stepper{Builder: b, eq: eq, program: &Program{Config: config}, dt: b.Shared(1), alpha: b.Shared(1)}
	for _, param := range eq.Params {
		s.params = append(s.params, b.Shared(param.Size))
	}
	s.spec = plan.Spec{Builder: b, Shared: append([]*ir.Node{s.dt, s.alpha}, s.params...), Phases: make([]plan.Phase, phaseCount)}
	if config.uneven {
		s.dt = s.variable(stepLength)
	}
	s.x, s.increment = s.variable(state), s.variable(noise)
	dynamics := b.Call(eq.Dynamics, append([]*ir.Node{s.x, s.variable(clock)}, s.params...)...)
	s.drift, s.sigma = dynamics[0], dynamics[1]
	mean := s.drift
	if !config.Map {
		mean = b.Add(b.Mul(s.drift, s.dt), s.x)
		s.increment = b.Mul(b.Apply(ir.Sqrt, s.dt), s.increment)
	}
	s.next = b.Add(s.times(s.sigma, s.increment), mean)
	return s
}

// variable returns one of a path's arrays, which it declares on first use.
func (s *stepper) variable(v variable) *ir.Node {
	if s.variables[v] == nil {
		size := s.eq.Dim
		switch v {
		case clock, weight, drawn, noiseFaults, noiseLevel, stepLength, energy:
			size = 1
		case noise, noiseScore, innovation:
			size = s.eq.Noises()
		case lastSigma, nextSigma:
			size = s.eq.NoiseSize()
		case gainMatrix:
			size, _ = gainSizes(s.eq)
		case gainResponses:
			_, size = steered(s.eq)
			size *= s.eq.Dim
		case gainFloors:
			_, size = gainSizes(s.eq)
		case noiseStream, probeStream:
			size = random.StateWords
		case jacobian:
			size *= size
		}
		s.variables[v] = s.Varying(size)
		s.spec.State = append(s.spec.State, s.variables[v])
	}
	return s.variables[v]
}

func (s *stepper) set(phase int, v variable, value *ir.Node) {
	p := &s.spec.Phases[phase]
	p.Set = append(p.Set, plan.Assignment{Target: s.variable(v), Value: value})
}

func (s *stepper) draw(phase int, v, stream variable) {
	p := &s.spec.Phases[phase]
	p.Draws = append(p.Draws, plan.Draw{Target: s.variable(v), Stream: s.variable(stream)})
}

// mergeDraws lets a step draw its own noise, while it waits for sums and functions, unless the host has work between the two.
func (s *stepper) mergeDraws() {
	p, phases := s.program, s.spec.Phases
	if p.drawsInStep = !p.drawsApart && !p.OwnNoise && s.variables[jacobian] == nil; p.drawsInStep {
		phases[stepPhase].Draws, phases[drawPhase].Draws = phases[drawPhase].Draws, nil
		phases[openingPhase].Draws = phases[stepPhase].Draws
	}
}

func (s *stepper) build() {
	p := s.program
	onlySteered, _ := steered(s.eq)
	for i, param := range s.eq.Params {
		if p.Carry >= Response && (!p.SkipNetworks || !param.InNetwork()) && (!p.gauges || slices.Contains(onlySteered, i)) {
			s.responding = append(s.responding, s.params[i])
			p.Responding = append(p.Responding, param)
			p.ResponseSize += param.Size
		}
	}
	if p.OwnNoise {
		s.variable(noiseScore)
	} else {
		s.draw(drawPhase, noise, noiseStream)
	}
	s.start()
	s.set(stepPhase, state, s.next)
	if p.signs && s.eq.Noise() != sde.MatrixNoise && s.sigma.Varying && !clearOfZero(s.sigma) {
		s.watchSigns()
	}
	if p.Energy && p.Carry == StateOnly {
		s.spendEnergy()
	}
	if p.Carry > StateOnly {
		[]func(){DK: s.dkStep, Exact: s.exactStep, Kernel: s.kernelStep}[p.Method]()
	}
	for phase, counts := range s.faults {
		for _, count := range counts {
			s.spec.Phases[phase].Add = append(s.spec.Phases[phase].Add, plan.Assignment{Target: s.variable(noiseFaults), Value: count})
		}
	}
	if p.Carry == Gradient {
		s.finishGradient()
	}
	s.regroup(&s.spec.Phases[stepPhase])

	var values []*ir.Node
	for _, a := range slices.Concat(s.spec.Phases[stepPhase].Set, s.spec.Phases[stepPhase].Add) {
		values = append(values, a.Value)
	}
	p.Cost = ir.Cost(values...) + 20*s.eq.Noises() // the normals
	p.usesTime = slices.Contains(ir.Sorted(values...), s.variable(clock))
}

// regroup simplifies all that a phase assigns, but for x.
func (s *stepper) regroup(p *plan.Phase) {
	values := s.Regroup(basic.Map(slices.Concat(p.Set, p.Add), func(a plan.Assignment) *ir.Node { return a.Value }), s.next)
	for i := range p.Set {
		p.Set[i].Value = values[i]
	}
	for i := range p.Add {
		p.Add[i].Value = values[len(p.Set)+i]
	}
}

// Autonomous reports whether the drift and the diffusion do not depend on time.
func Autonomous(eq *sde.Equations) bool {
	return !slices.Contains(ir.Sorted(eq.Dynamics.Outputs...), eq.Dynamics.Inputs[1])
}

// DiffusionParams names the parameters that the diffusion depends on.
func DiffusionParams(eq *sde.Equations) (names []string) {
	behind := ir.Sorted(eq.Dynamics.Outputs[1])
	for i, param := range eq.Params {
		if slices.Contains(behind, eq.Dynamics.Inputs[2+i]) {
			names = append(names, param.Name)
		}
	}
	return names
}

// Package random defines each path's stream of normal numbers.
//
// A stream is xoshiro128++ (Blackman and Vigna), turned into normals by the
// Box–Muller transform in float32. No operation is fused, so that the vector
// kernels and every platform produce the same bits. The largest value is 6.66.
package random

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/dksde/dksde/internal/poly"
)

// StateWords is the number of 32-bit words in a Stream.
const StateWords = 4

// Stream is the state of one generator.
type Stream [StateWords]uint32

// Key names a family of streams. Keys derived in different ways are independent.
type Key struct{ high, low uint64 }

// NewKey returns the key of a user's seed.
func NewKey(seed uint64) Key { return Key{mix(seed), mix(^seed)} }

// With derives the key for a purpose, an update or a path.
func (k Key) With(label uint64) Key {
	high := mix(k.high ^ mix(label))
	return Key{high, mix(k.low + high)}
}

// Stream returns the stream that k names.
func (k Key) Stream() Stream {
	return Stream{uint32(k.high), uint32(k.high >> 32), uint32(k.low), uint32(k.low>>32) | 1}
}

// Rand returns a general-purpose generator that k names.
func (k Key) Rand() *rand.Rand { return rand.New(rand.NewPCG(k.high, k.low)) }

// mix is the output function of SplitMix64 (Steele, Lea and Flood).
func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (s *Stream) next() uint32 {
	result, t := bits.RotateLeft32(s[0]+s[3], 7)+s[0], s[1]<<9
	s[2] ^= s[0]
	s[3] ^= s[1]
	s[1] ^= s[2]
	s[0] ^= s[3]
	s[2] ^= t
	s[3] = bits.RotateLeft32(s[3], 11)
	return result
}

// The constants of the transform, which the vector kernels share.
const (
	SqrtHalfBits = 0x3f3504f3
	AngleUnit    = math.Pi / (1 << 32)
)

// The polynomials of the transform.
var (
	LogTerms = poly.Log(3)
	SinTerms = poly.Sin(4)
	CosTerms = poly.Cos(5)
)

var logTerms, sinTerms, cosTerms = narrow(LogTerms), narrow(SinTerms), narrow(CosTerms)

func narrow(terms []float64) (narrowed []float32) {
	for _, term := range terms {
		narrowed = append(narrowed, float32(term))
	}
	return narrowed
}

// Pair returns the next two standard normals.
func (s *Stream) Pair() (float32, float32) {
	a, b := s.next(), s.next()

	// u·2³¹ = m·2ᵉ, with m within a factor √2 of 1.
	u := int32(math.Float32bits(float32(int32(a>>1))+0.5)) - SqrtHalfBits
	e, m := float32(u>>23-31), math.Float32frombits(uint32(u&0x7fffff+SqrtHalfBits))
	q := (m - 1) / (m + 1)
	qq := float32(q * q)
	logU := float32(q*(float32(horner(logTerms, qq)*qq)+2)) + float32(e*math.Ln2)
	radius := float32(math.Sqrt(float64(logU * -2)))

	// The angle covers half the circle, and the spare bit of a mirrors it.
	angle := float32(float32(int32(b)) * AngleUnit)
	square := float32(angle * angle)
	sin := float32(horner(sinTerms, square)*float32(square*angle)) + angle
	cos := math.Float32frombits(math.Float32bits(horner(cosTerms, square)) ^ a<<31)
	return radius * cos, radius * sin
}

func horner(terms []float32, x float32) float32 {
	sum := terms[len(terms)-1]
	for i := len(terms) - 2; i >= 0; i-- {
		sum = float32(sum*x) + terms[i]
	}
	return sum
}

// Package poly derives the polynomials behind the vector math functions, by
// Chebyshev economisation of their Taylor series. Coefficients run from degree 0 up.
package poly

import "math"

const taylorTerms = 32

// economise returns a near-minimax polynomial of the given degree on [−radius, radius].
func economise(coefficient func(k int) float64, radius float64, degree int) []float64 {
	// chebyshev[k] is the monic Chebyshev polynomial of degree k on the interval.
	chebyshev := [][]float64{{2}, {0, 1}}
	p := []float64{coefficient(0), coefficient(1)}
	for k := 2; k < taylorTerms; k++ {
		next := append([]float64{0}, chebyshev[k-1]...)
		for i, c := range chebyshev[k-2] {
			next[i] -= float64(c * radius * radius / 4) // conversions forbid fusing, which differs by platform
		}
		chebyshev, p = append(chebyshev, next), append(p, coefficient(k))
	}
	for k := taylorTerms - 1; k > degree; k-- {
		for i := range k {
			p[i] -= float64(p[k] * chebyshev[k][i])
		}
	}
	return p[:degree+1]
}

// inSquare economises Σ coefficient(k)·x²ᵏ to a polynomial in x² with the given number of terms.
func inSquare(coefficient func(k int) float64, radius float64, terms int) []float64 {
	full := economise(func(k int) float64 { return float64(1-k%2) * coefficient(k/2) }, radius, 2*terms-2)
	even := make([]float64, terms)
	for i := range even {
		even[i] = full[2*i]
	}
	return even
}

func inverseFactorial(n int) float64 {
	f := 1.0
	for k := 2; k <= n; k++ {
		f *= float64(k)
	}
	return 1 / f
}

func alternating(k int) float64 { return float64(1 - 2*(k%2)) }

// Exp returns q with exp(r) ≈ 1 + r + r²·q(r) for |r| ≤ ln(2)/2.
func Exp(terms int) []float64 {
	return economise(func(k int) float64 { return inverseFactorial(k + 2) }, math.Ln2/2, terms-1)
}

// Log returns q with log((1+s)/(1−s)) ≈ 2s + s³·q(s²), where that ratio lies within a factor √2 of 1.
func Log(terms int) []float64 {
	return inSquare(func(k int) float64 { return 2 / float64(2*k+3) }, (math.Sqrt2-1)/(math.Sqrt2+1), terms)
}

// Sin returns q with sin(r) ≈ r + r³·q(r²) for |r| ≤ π/2.
func Sin(terms int) []float64 {
	return inSquare(func(k int) float64 { return -alternating(k) * inverseFactorial(2*k+3) }, math.Pi/2, terms)
}

// Cos returns q with cos(r) ≈ q(r²) for |r| ≤ π/2.
func Cos(terms int) []float64 {
	return inSquare(func(k int) float64 { return alternating(k) * inverseFactorial(2*k) }, math.Pi/2, terms)
}

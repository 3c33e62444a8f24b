package neighbors

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dksde/dksde/internal/testkit"
)

// guarded returns n unaligned random values between NaNs, which would spoil any result that read them.
func guarded(rng *rand.Rand, n int, scale float32) []float32 {
	values := slices.Repeat([]float32{float32(math.NaN())}, n+2*lanes+1)[lanes+1:][:n]
	for i := range values {
		values[i] = float32(rng.NormFloat64()) * scale
	}
	return values
}

func TestAVX2MatchesGo(t *testing.T) {
	if !vectorised {
		t.Skip("this processor has no AVX2")
	}
	testkit.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		dim, count := rapid.IntRange(1, 70).Draw(t, "dim"), rapid.IntRange(0, 9).Draw(t, "blocks")
		scale := rapid.SampledFrom([]float32{1, 1e-21, 1e19}).Draw(t, "scale")
		var limits [group]distance
		for q := range limits {
			limits[q] = math.Float32bits(1.5*rng.Float32()*float32(dim)*scale*scale) + uint32(rng.IntN(2))
		}
		// The outputs start at 1, between guards.
		const size = group * lanes
		got, want := slices.Repeat([]distance{0xdeadbeef}, size+2), slices.Repeat([]distance{0xdeadbeef}, size+2)

		low, high, query := guarded(rng, lanes*dim, scale), guarded(rng, lanes*dim, scale), guarded(rng, dim, scale)
		for i := range low {
			low[i], high[i] = min(low[i], high[i]), max(low[i], high[i])
		}
		gotBoxes := boxesAVX2(low, high, query, limits[0], (*[lanes]distance)(got[1:]))
		wantBoxes := boxesGo(low, high, query, limits[0], (*[lanes]distance)(want[1:]))
		if gotBoxes != wantBoxes || !slices.Equal(got, want) {
			t.Fatalf("boxes: mask %x and %x, want %x and %x", gotBoxes, got, wantBoxes, want)
		}

		blocks, queries := guarded(rng, count*lanes*dim, scale), guarded(rng, group*dim, scale)
		gotBlock, gotMask := scanAVX2(blocks, queries, &limits, (*[size]distance)(got[1:]))
		wantBlock, wantMask := scanGo(blocks, queries, &limits, (*[size]distance)(want[1:]))
		if gotBlock != wantBlock || gotMask != wantMask || gotMask != 0 && !slices.Equal(got, want) {
			t.Fatalf("scan: block %d, mask %x and %x, want %d, %x and %x", gotBlock, gotMask, got, wantBlock, wantMask, want)
		}
	})
}

// Package draw derives random numbers from a seed and an index, so that neither
// timing nor a restart can change a run and no generator needs saving.
package draw

import "math/rand/v2"

// Source returns the generator of one draw. A stream separates the uses that
// one method makes of its seed.
func Source(seed, stream, index uint64) *rand.Rand {
	key := mix(mix(seed) + stream)
	return rand.New(rand.NewPCG(mix(key+index), mix(mix(key)^index)))
}

// mix is the SplitMix64 step: neighbouring inputs give unrelated outputs.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

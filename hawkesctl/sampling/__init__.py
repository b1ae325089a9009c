"""Random numbers and distributions in SIMD lanes. Knows nothing of Hawkes processes."""

"""Random numbers and distributions in SIMD lanes. Nothing here knows of Hawkes processes.

Start with `lanes`, which explains the values that every sampler takes and returns, and then
`streams`, which is their source of randomness.
"""

"""The protocol that a kind of data implements, and the likelihoods that implement it."""

"""Sums of a kernel over past events, Σ weight × K(t − τ), at many times t.

Summing every pair directly takes quadratic time. `excitation.py` chooses among the quicker ways:

- `recursions.py` sums exponentials in linear time.
- `mixture.py` writes a smooth kernel as a sum of exponentials, so that those recursions apply.
- `box_tree.py` sums any other kernel in close to linear time.

`records.py` holds the times of the events and of the sums. `history_excitation.py` presents such a
sum over a model's history as a curve. `count_excitation.py` does so for a past of counts, with the
sums over bins of `bin_tree.py`.
"""

"""Nonnegative functions of time, which serve as kernels and baselines.

Start with `curve.py`, whose `Curve` lists all that a type of curve must and may provide. Each type
has a file of its own. `pieces/` turns any curve into the piecewise polynomial that compiled loops
use, and `sums/` adds a kernel up over past events.
"""

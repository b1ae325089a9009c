"""The piecewise polynomial form in which compiled loops see any curve.

`approximation.py` makes that form from a function's values, and `piecewise.py` computes with it.
"""

"""The model, with its kernels, types, marks and history, as frozen and validated values.

`model.py` has the `Model` as a user spells it. `process.py` turns that into a `Process`, the one
form that the rest of the package computes with.
"""

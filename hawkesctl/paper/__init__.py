"""Regenerates the paper's eleven figures, and a user's own of the same kinds.

A figure's file (`figure_file.py`) names one of five kinds. Each kind has a module with two
functions: `measure` runs the simulations and returns a table, and `draw` turns that table into a
Matplotlib figure. `reproduce.py` calls both and writes the files. docs/paper.md describes the
figures.
"""

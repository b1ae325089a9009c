"""Draws runs, exact laws, sweeps, checks and fits as Matplotlib figures.

A function whose name ends in `_figure` returns a whole figure, and leaves saving it to the caller.
One whose name starts with `draw_` fills one panel, on the axes that it is given.
"""

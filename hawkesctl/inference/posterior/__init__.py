"""Draws a fit's parameters from their posterior. docs/mathematics.md has the priors and the method.

sample: Chooses between the two routes, and judges the result. Start here.
priors: The priors, which are free of units.
normal: The normal law at the maximum, which serves for long records if it passes a test.
importance: Adaptive importance sampling in a few dimensions, for the coordinates.
marginal: The density that it samples, which has the coefficients integrated out.
coefficients: Integrates over the coefficients at given coordinates, and draws them.
marks: The parameters of the laws of marks, which are independent of the rest.
"""

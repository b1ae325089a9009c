"""Writes a matrix of kernels as a sum of exponential modes, if it is one.

A *mode* is all the excitation that decays at one rate b. Between events each mode only decays, so
the modes' present values are all that the process needs of its past: it is Markov.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.model.kernels import Kernels

# Kernels that are all 0 get one mode that never jumps. Any rate would do for it.
_PLACEHOLDER_DECAY = 1.0


class MarkovForm(NamedTuple):
    """The kernels K[i, j](t) = Σ_m jumps[m, i, j] e^(−decays[m] t), with at least one mode m.

    Attributes:
        jumps: What an event adds to each mode, with shape (modes, targets, sources).
        decays: Each mode's rate b, in increasing order. A mode with a negative rate grows.
    """

    jumps: Floats
    decays: list[float]


def markov_form(kernels: Kernels) -> MarkovForm | None:
    """Returns the kernels as modes, or None unless every one is a sum of exponentials."""
    terms_by_shape = []
    distinct_decays: set[float] = set()
    for curve in kernels.shapes:
        terms = curve.exponentials()
        if terms is None:
            return None
        terms_by_shape.append(terms)
        distinct_decays.update(terms.b.tolist())
    decays = sorted(distinct_decays) if distinct_decays else [_PLACEHOLDER_DECAY]

    jumps = np.zeros((len(decays), kernels.size, kernels.size))
    entries = zip(
        kernels.targets.tolist(),
        kernels.sources.tolist(),
        kernels.shape_of.tolist(),
        kernels.scales.tolist(),
        strict=True,
    )
    for target, source, shape, scale in entries:
        terms = terms_by_shape[shape]
        for c, b in zip(terms.c.tolist(), terms.b.tolist(), strict=True):
            jumps[decays.index(b), target, source] += scale * c
    return MarkovForm(jumps, decays)

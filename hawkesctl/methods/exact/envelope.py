"""Draws the points of a Poisson process whose intensity is any curve, by thinning.

The *envelope* of a curve is a piecewise constant function just above it. Candidates are drawn under
the envelope, which is easy, and each is kept with probability curve / envelope. The envelope's bins
are so narrow that few candidates are rejected. Each bin also has a lower bound, which accepts most
candidates without evaluating the curve (a squeeze).
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.pieces.piecewise import Piecewise, bounds, value_at
from hawkesctl.jit import inlined, subroutine
from hawkesctl.sampling.streams import Stream, next_uniform

# The time of something that does not happen. It is finite, so that arithmetic on it gives no NaN.
NEVER = 1e300

# Bins are added until the area between the bounds is about the curve's mass over this number. That
# is about the share of candidates for which the curve must be evaluated.
_MASS_PER_GAP = 100
# No panel gets more than an equal share of this many bins, which bounds an envelope's memory.
_MOST_BINS = 2**16


class Envelope(NamedTuple):
    """Piecewise constant bounds on a curve.

    Attributes:
        curve: The curve that is bounded.
        edges: The edges of the bins, which include those of the curve's panels.
        lower: A lower bound on the curve in each bin.
        upper: An upper bound in each bin. This is the envelope itself.
        cumulative: The integral of `upper` up to each edge.
    """

    curve: Piecewise
    edges: Floats
    lower: Floats
    upper: Floats
    cumulative: Floats


def build_envelope(curve: Piecewise) -> Envelope:
    """Returns the envelope of a curve, for which each of its panels is cut into equal bins."""
    first_bins = np.append(0, np.cumsum(_bins_per_panel(curve)))
    edges = np.interp(np.arange(first_bins[-1] + 1), first_bins, curve.edges)
    edges = np.unique(edges)  # in a very narrow panel, edges can round to the same number
    lower, upper = bounds(curve, edges)
    cumulative = np.append(0.0, np.cumsum(upper * np.diff(edges)))
    return Envelope(curve, edges, lower, upper, cumulative)


def _bins_per_panel(curve: Piecewise) -> np.ndarray:
    """Returns the number of bins for each panel.

    A panel's gap is the area between its bounds, and cutting it into n bins divides that by n. For
    a given total gap, the fewest bins are needed if n is in proportion to the gap's square root.
    """
    lower, upper = bounds(curve, curve.edges)
    widths = np.diff(curve.edges)
    gaps = (upper - lower) * widths
    mass = float(np.sum((upper + lower) / 2 * widths))
    if mass == 0:
        mass = 1.0
    root_gaps = np.sqrt(gaps / mass)
    bin_counts = np.ceil(_MASS_PER_GAP * root_gaps * root_gaps.sum())
    return np.clip(bin_counts, 1, _MOST_BINS // len(gaps) + 1).astype(int)


@subroutine
def draw_next_point(
    stream: Stream, pool: Floats, envelope: Envelope, mass_passed: float, end: float
) -> tuple[float, float]:
    """Draws the next point of the Poisson process whose intensity is the envelope's curve.

    Args:
        stream: The block's random stream.
        pool: Its spare uniforms, from `new_pool`.
        envelope: The envelope of the intensity.
        mass_passed: How far the process has got, as the envelope's integral up to there. On this
            scale the candidates are a Poisson process of rate 1.
        end: The latest time of interest.

    Returns:
        The point's time, or `NEVER` if there is none up to `end`, and the new `mass_passed`.
    """
    while True:
        mass_passed -= math.log(next_uniform(stream, pool))
        if mass_passed >= envelope.cumulative[-1]:
            return NEVER, mass_passed
        bin = int(np.searchsorted(envelope.cumulative, mass_passed, side="right")) - 1
        mass_in_bin = mass_passed - envelope.cumulative[bin]
        time = envelope.edges[bin] + mass_in_bin / envelope.upper[bin]
        if time > end:
            return NEVER, mass_passed
        if _survives_thinning(envelope, bin, time, next_uniform(stream, pool)):
            return time, mass_passed


@inlined
def _survives_thinning(envelope: Envelope, bin: int, time: float, uniform: float) -> bool:
    height = uniform * envelope.upper[bin]
    return height < envelope.lower[bin] or height < value_at(envelope.curve, time)

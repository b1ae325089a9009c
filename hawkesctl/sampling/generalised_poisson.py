"""The generalised Poisson law, which counts a Poisson number of founders and their descendants.

There are Poisson(α) founders, and everyone has Poisson(b) offspring, where the branching ratio b
is below 1. The total N has the mean α / (1 − b), the variance α / (1 − b)³, and

    P(N = n) = α / (α + b n) × the Poisson(α + b n) probability of n.

For a small α, generations are drawn one by one until one is small enough for the tables of
`descendants` to finish the family. For a large α the law is nearly normal, and N is drawn by
transformed rejection, as in Hörmann's PTRS algorithm for the Poisson law. So the cost does not
grow with α.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.jit import inlined, subroutine
from hawkesctl.sampling.descendants import DescendantTables, add_descendants, descendant_tables
from hawkesctl.sampling.elementary import at_least, exp, log1p
from hawkesctl.sampling.lanes import Lanes, absolute, any_lane, broadcast, floor, sqrt, where
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream, uniform

# The hat lies above the law if α is at least 64 and the skewness is at most 0.2, that is, if its
# inverse square is at least 25. That is not proved, but the tests check it on a grid.
_MIN_REJECTION_ALPHA = 64.0
_MIN_INVERSE_SQUARED_SKEWNESS = 25.0
# Rejection is chosen only when some lane's α is this many times the least that it allows. Lanes
# below that least α must be drawn by generations as well, and the margin makes them rarer.
_REJECTION_MARGIN = 1.5
# A lane whose α is above this, infinite or NaN might never accept, so it is not waited for.
_MAX_REJECTION_ALPHA = 1e18
_NOT_DRAWN = -1.0  # It marks a lane that has accepted no candidate yet.
_TINY = 1e-30  # It avoids a division by a branching ratio of 0.


class GeneralisedPoissonTables(NamedTuple):
    """What the sampler computes beforehand, for each of several branching ratios.

    Attributes:
        descendants: The tables that finish a family.
        rejection_valid_from: The result of `rejection_valid_from` for each ratio.
        rejection_quicker_from: The result of `rejection_quicker_from` for each ratio.
    """

    descendants: DescendantTables
    rejection_valid_from: Floats
    rejection_quicker_from: Floats


class RejectionHat(NamedTuple):
    """The hat function of transformed rejection, in Hörmann's notation.

    A uniform U on (−½, ½) gives the candidate floor(mean + shift + G(U)), where
    G(U) = (2a / (½ − |U|) + b) U. The hat's height there is area / G′(U).

    Attributes:
        a: The weight of the tails in G.
        b: The slope of G's linear part. It is not the branching ratio.
        shift: The distance of the hat's centre from the mean.
        area: The area under the hat, which is the expected number of candidates for one draw.
    """

    a: Lanes
    b: Lanes
    shift: Lanes
    area: Lanes


def generalised_poisson_tables(branching_ratios: Floats) -> GeneralisedPoissonTables:
    """Builds what `generalised_poisson` needs for some branching ratios, each below 1."""
    descendants = descendant_tables(branching_ratios)
    valid_from = [rejection_valid_from(ratio) for ratio in branching_ratios]
    quicker_from = [
        rejection_quicker_from(ratio, descendants.max_founders) for ratio in branching_ratios
    ]
    return GeneralisedPoissonTables(descendants, np.array(valid_from), np.array(quicker_from))


def rejection_valid_from(branching_ratio: float) -> float:
    """Returns the least α for which the hat lies above the law.

    The law's skewness is (1 + 2b) / √(α (1 − b)).
    """
    alpha_at_max_skewness = (
        _MIN_INVERSE_SQUARED_SKEWNESS * (1.0 + 2.0 * branching_ratio) ** 2 / (1.0 - branching_ratio)
    )
    return max(_MIN_REJECTION_ALPHA, alpha_at_max_skewness)


def rejection_quicker_from(branching_ratio: float, max_founders: float) -> float:
    """Returns the α above which rejection is quicker than drawing generations.

    That is taken to be where the third generation, whose mean is α b², is still more than the
    `max_founders` that the tables cover.
    """
    alpha_beyond_tables = max_founders / (branching_ratio * branching_ratio + _TINY)
    return max(_REJECTION_MARGIN * rejection_valid_from(branching_ratio), alpha_beyond_tables)


@inlined
def generalised_poisson(
    stream: Stream,
    alpha: Lanes,
    branching_ratio: float,
    tables: GeneralisedPoissonTables,
    ratio_index: int,
) -> Lanes:
    """Draws a generalised Poisson count in each lane.

    Args:
        stream: The source of random numbers.
        alpha: The mean number of founders.
        branching_ratio: The mean number of offspring of each member of a family.
        tables: Tables that were built for this branching ratio, perhaps among others.
        ratio_index: The position of this branching ratio among those of the tables.
    """
    total = broadcast(0.0)
    if any_lane(alpha > tables.rejection_quicker_from[ratio_index]):
        valid_from = tables.rejection_valid_from[ratio_index]
        is_small = alpha < valid_from
        large_total = _draw_by_rejection(stream, at_least(alpha, valid_from), branching_ratio)
        total = where(is_small, 0.0, large_total)
        if not any_lane(is_small):
            return total
        alpha = where(is_small, alpha, 0.0)
    return total + draw_by_generations(
        poisson, stream, alpha, branching_ratio, tables.descendants, ratio_index
    )


@inlined
def draw_by_generations(
    draw_poisson: Callable[[Stream, Lanes], Lanes],
    stream: Stream,
    alpha: Lanes,
    branching_ratio: float,
    tables: DescendantTables,
    ratio_index: int,
) -> Lanes:
    """Draws the same law as `generalised_poisson` at any α, for a cost that grows with α.

    `draw_poisson` is the sampler of each generation: `poisson` or `small_poisson`.
    """
    total = broadcast(0.0)
    generation_mean = alpha
    while True:
        generation = draw_poisson(stream, generation_mean)
        total += generation
        if not any_lane(generation > tables.max_founders):
            break
        generation_mean = branching_ratio * generation
    return add_descendants(stream, total, generation, tables, ratio_index)


@inlined
def rejection_hat(standard_deviation: Lanes, skewness: Lanes) -> RejectionHat:
    """Returns the hat for a law with this standard deviation and skewness.

    The constants are Hörmann's for the Poisson law, with its 1/√mean read as the skewness, and with
    the area enlarged.
    """
    b = standard_deviation * (2.53 + 0.931 * skewness)
    asymmetry = standard_deviation * skewness  # It is 1 for the Poisson law.
    a = 0.02483 * b - 0.059 * asymmetry
    shift = 0.5 - 0.07 * asymmetry
    area = 1.127 + skewness * (0.46 + skewness)
    return RejectionHat(a, b, shift, area)


@subroutine
def _draw_by_rejection(stream: Stream, alpha: Lanes, branching_ratio: float) -> Lanes:
    """Draws candidates in every lane until each lane has accepted one, and keeps the first.

    With V uniform on (0, 1), a candidate n from U is accepted if V × area ≤ P(N = n) G′(U).
    """
    complement = 1.0 - branching_ratio
    root = sqrt(alpha * complement)
    standard_deviation = root * (1.0 / complement**2)
    skewness = (1.0 + 2.0 * branching_ratio) / root
    hat = rejection_hat(standard_deviation, skewness)
    # The mean's whole part is kept apart, so that a huge mean does not round the fraction away.
    mean = alpha * (1.0 / complement)
    whole_mean = floor(mean)
    shift = hat.shift + (mean - whole_mean)

    total = broadcast(_NOT_DRAWN)
    while any_lane((total < 0.0) & (alpha < _MAX_REJECTION_ALPHA)):
        u = uniform(stream) - 0.5
        tail_factor = 1.0 / (0.5 - absolute(u))
        n = whole_mean + floor((2.0 * hat.a * tail_factor + hat.b) * u + shift)
        scaled_pmf = _scaled_pmf(n, alpha, branching_ratio)
        height = scaled_pmf * (hat.a * tail_factor * tail_factor + hat.b)
        threshold = uniform(stream) * hat.area
        # Both sides are squared, which spares the square root of the scale 2πn.
        is_under_law = threshold * threshold * (2 * math.pi) * n <= height * height
        is_accepted = is_under_law & (n >= 1.0)
        total = where(is_accepted & (total < 0.0), n, total)
    return total


@inlined
def _scaled_pmf(n: Lanes, alpha: Lanes, branching_ratio: float) -> Lanes:
    """Returns √(2πn) P(N = n) for a large n, with Stirling's series in place of log n!."""
    rate = alpha + branching_ratio * n
    excess = (1.0 - branching_ratio) * n - alpha  # n − rate
    # One division gives both reciprocals.
    inverse_product = 1.0 / (rate * n)
    inverse_rate = inverse_product * n
    inverse_n = inverse_product * rate
    inverse_square = inverse_n * inverse_n
    stirling = inverse_n * (1 / 12 - inverse_square * (1 / 360 - inverse_square * (1 / 1260)))
    return alpha * inverse_rate * exp(excess - n * log1p(excess * inverse_rate) - stirling)

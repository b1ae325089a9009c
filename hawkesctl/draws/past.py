"""The effect of a history under the kernels of many models, without a sum over it for each.

An event's *age* is the time from it to 0. A child at time t has the *lag* age + t. Two things are
computed once for all models, from the ages alone:

- For sampling, how many events are of the right age to have a child in [0, T] at a given lag
  (`AgeGroup`).
- For the intensity and the compensator, a few hundred weighted ages that stand in for all of them
  (`AgeNodes`).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.formula import Formula
from hawkesctl.draws.shapes import FormulaShapes, places_by_value
from hawkesctl.memo import memoised

# Within a group, the logarithms of the events' impacts differ by at most this much in any model.
_LOG_IMPACT_RANGE = 0.7

# Ages are condensed within panels, of which there are this many for each doubling of the age. On
# such a panel a polynomial with this many terms matches any usable formula to about 12 digits.
_PANELS_PER_DOUBLING = 2
_NODES_PER_PANEL = 16
_YOUNGEST_PANEL = 1e-300
_CHEBYSHEV_POINTS = chebyshev.chebpts1(_NODES_PER_PANEL)
_WEIGHTS_FROM_MOMENTS = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV_POINTS, _NODES_PER_PANEL - 1))

# Counts are spread over their bins by Gauss's rule. The youngest bins get more nodes, and the first
# is cut into panels down to this many doublings below its width.
_YOUNG_BINS = 256
_NODES_PER_YOUNG_BIN = 8
_NODES_PER_OLD_BIN = 2
_DOUBLINGS_IN_FIRST_BIN = 40

# The most terms of a sum over nodes that are held in memory at once.
_MOST_TERMS = 2**18


class Impacts(NamedTuple):
    """Each model's impact of a mark, which is exp(alpha × (exponent + shift)).

    The exponent depends on the mark alone. Events that are only counted have the mean impact.
    """

    alphas: Floats
    shifts: Floats
    means: Floats

    def of(self, models: Integers, exponents: Floats) -> Floats:
        """Returns the impacts of marks with these exponents, in these models."""
        return np.exp(self.alphas[models] * (exponents + self.shifts[models]))


@dataclass(frozen=True, eq=False)
class AgeGroup:
    """Past events of one type whose impacts are similar, or all its events that were counted.

    Attributes:
        ages: The increasing ages of the events, or of the edges of the bins.
        exponents: The exponent of each event's impact, or None for bins.
        counts_before: For bins, the number of events that are younger than each edge.
    """

    ages: Floats
    exponents: Floats | None = None
    counts_before: Floats | None = None

    def count_up_to(self, ages: Floats) -> Floats:
        """Returns the number of events that have at most each age."""
        if self.counts_before is None:
            return np.searchsorted(self.ages, ages, side="right").astype(float)
        return np.interp(ages, self.ages, self.counts_before)

    def parents_at(self, lags: Floats, end: float) -> Floats:
        """Returns the number of events whose child at each lag would fall between 0 and `end`."""
        return self.count_up_to(lags) - self.count_up_to(lags - end)

    def largest_impacts(self, impacts: Impacts) -> Floats:
        """Returns each model's largest impact among the events."""
        if self.exponents is None:
            return impacts.means
        models = np.arange(len(impacts.alphas))[:, None]
        return impacts.of(models, self._extreme_exponents).max(axis=1)

    @cached_property
    def _extreme_exponents(self) -> Floats:
        assert self.exponents is not None
        return np.array([self.exponents.min(), self.exponents.max()])


class ParentBounds(NamedTuple):
    """The largest and a typical value of `AgeGroup.parents_at` in each of some cells of lags."""

    largest: Floats
    typical: Floats


@memoised(512)
def parent_bounds(group: AgeGroup, end: float, edges: tuple[float, ...]) -> ParentBounds:
    """Returns the bounds in the cells between these increasing lags, of which the first is 0."""
    lags = np.array(edges)
    at_edges = group.parents_at(lags, end)
    largest = np.maximum(at_edges[:-1], at_edges[1:])
    # The count rises at an event's age. For bins it is linear between the following lags.
    corners = group.ages
    if group.counts_before is not None:
        corners = np.concatenate([group.ages, group.ages + end])
    cells = np.clip(np.searchsorted(lags, corners, side="right") - 1, 0, len(largest) - 1)
    np.maximum.at(largest, cells, group.parents_at(corners, end))

    within_reach = group.count_up_to(lags[1:]) - group.count_up_to(lags[:-1] - end)
    typical = within_reach * end / (end + np.diff(lags))
    return ParentBounds(largest, np.minimum(typical, largest))


class AgeNodes(NamedTuple):
    """Weighted ages, whose sum of any smooth function is that over the events they stand for.

    Attributes:
        ages: The ages.
        weights: Their weights, which may be negative.
        exponents: The exponents of their impacts, or None if they stand for counts in bins.
    """

    ages: Floats
    weights: Floats
    exponents: Floats | None


@dataclass(frozen=True, eq=False)
class Past:
    """The past events of one type.

    Attributes:
        ages: The increasing ages of the listed events.
        exponents: The exponent of each one's impact, which is 0 if there is no impact.
        largest_alpha: The largest size of alpha in any model.
        bin_edges: The increasing ages at the edges of the bins, which are none without counts.
        bin_counts: The number of events in each bin.
    """

    ages: Floats
    exponents: Floats
    largest_alpha: float
    bin_edges: Floats
    bin_counts: Floats

    @cached_property
    def groups(self) -> list[AgeGroup]:
        """All the events, in groups."""
        groups = []
        if len(self.ages):
            levels = np.floor(self.exponents * self.largest_alpha / _LOG_IMPACT_RANGE)
            _, group_of_event = np.unique(levels, return_inverse=True)
            for _, events in places_by_value(group_of_event):
                groups.append(AgeGroup(self.ages[events], self.exponents[events]))
        if self.bin_counts.any():
            counts_before = np.append(0.0, np.cumsum(self.bin_counts))
            groups.append(AgeGroup(self.bin_edges, counts_before=counts_before))
        return groups

    @property
    def oldest(self) -> float:
        """The greatest age."""
        return max(float(group.ages[-1]) for group in self.groups)

    @cached_property
    def nodes(self) -> list[AgeNodes]:
        """Nodes that stand in for all the events."""
        nodes = []
        if len(self.ages):
            nodes.append(_condense(self.ages, np.ones(len(self.ages)), self.exponents))
        if self.bin_counts.any():
            ages, weights = _spread_over_bins(self.bin_edges, self.bin_counts)
            nodes.append(_condense(ages, weights, np.zeros(len(ages)))._replace(exponents=None))
        return nodes


def _spread_over_bins(edges: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Returns the ages and weights of a quadrature rule for events that are even in their bins."""
    young_edges = edges[: _YOUNG_BINS + 1]
    halvings = np.arange(1, _PANELS_PER_DOUBLING * _DOUBLINGS_IN_FIRST_BIN) / _PANELS_PER_DOUBLING
    graded = young_edges[-1] * 2.0**-halvings
    young_edges = np.union1d(young_edges, graded[graded > edges[0]])
    rates = counts / np.diff(edges)

    all_ages = []
    all_weights = []
    pieces = ((young_edges, _NODES_PER_YOUNG_BIN), (edges[_YOUNG_BINS:], _NODES_PER_OLD_BIN))
    for piece_edges, node_count in pieces:
        points, weights = legendre.leggauss(node_count)
        half_widths = np.diff(piece_edges) / 2
        piece_rates = rates[np.searchsorted(edges, piece_edges[:-1], side="right") - 1]
        all_ages.append((piece_edges[:-1, None] + np.outer(half_widths, points + 1)).ravel())
        all_weights.append(np.outer(piece_rates * half_widths, weights).ravel())
    return np.concatenate(all_ages), np.concatenate(all_weights)


def _condense(ages: Floats, weights: Floats, exponents: Floats) -> AgeNodes:
    """Replaces the many ages that share a panel and an exponent by that panel's Chebyshev points.

    The points get the weights that keep the sum of every polynomial of their degree.
    """
    panels = np.floor(_PANELS_PER_DOUBLING * np.log2(np.maximum(ages, _YOUNGEST_PANEL)))
    # One complex number sorts far more quickly than a pair of real ones.
    sets, set_of_age, sizes = np.unique(
        panels + 1j * exponents, return_inverse=True, return_counts=True
    )
    is_large = sizes > _NODES_PER_PANEL
    is_replaced = is_large[set_of_age]
    large_sets = sets[is_large]
    starts = 2.0 ** (large_sets.real / _PANELS_PER_DOUBLING)
    half_widths = starts * (2 ** (1 / _PANELS_PER_DOUBLING) - 1) / 2

    large_set_of_age = (np.cumsum(is_large) - 1)[set_of_age[is_replaced]]
    positions = (ages[is_replaced] - starts[large_set_of_age]) / half_widths[large_set_of_age] - 1
    angles = np.arccos(np.clip(positions, -1.0, 1.0))
    moments = np.empty((len(large_sets), _NODES_PER_PANEL))
    for degree in range(_NODES_PER_PANEL):
        terms = weights[is_replaced] * np.cos(degree * angles)
        moments[:, degree] = np.bincount(large_set_of_age, terms, len(large_sets))

    node_ages = starts[:, None] + np.outer(half_widths, _CHEBYSHEV_POINTS + 1)
    return AgeNodes(
        np.concatenate([ages[~is_replaced], node_ages.ravel()]),
        np.concatenate([weights[~is_replaced], (moments @ _WEIGHTS_FROM_MOMENTS).ravel()]),
        np.concatenate([exponents[~is_replaced], large_sets.imag.repeat(_NODES_PER_PANEL)]),
    )


class LagEnvelope(NamedTuple):
    """A bound on each model's kernel in cells of lags: its power factor times a constant.

    Attributes:
        edges: The edges of the cells.
        power_masses: The kernel's power mass at each edge, with shape (models, edges).
        heights: The largest e^(−b lag) in each cell, with shape (models, cells).
        masses: The bound's integral over each cell, with the same shape.
    """

    edges: tuple[float, ...]
    power_masses: Floats
    heights: Floats
    masses: Floats


@dataclass(frozen=True, eq=False)
class PastShapes:
    """What the past events of one type add to an intensity, through each model's kernel.

    Attributes:
        kernel: The kernels, which must be usable up to the oldest age plus `end`.
        past: The events.
        impacts: Their impacts.
        end: The models' T.
    """

    kernel: Formula
    past: Past
    impacts: Impacts
    end: float

    def values(self, models: Integers, t: Floats) -> Floats:
        return self._sum_over_nodes(models, t, is_integral=False)

    def integrals(self, models: Integers, t: Floats) -> Floats:
        return self._sum_over_nodes(models, t, is_integral=True)

    def _sum_over_nodes(self, models: Integers, t: Floats, *, is_integral: bool) -> Floats:
        total = np.zeros(np.broadcast_shapes(models.shape, t.shape))
        models = models[..., None]
        times = t[..., None]
        kernels = FormulaShapes(self.kernel)
        stride = max(_MOST_TERMS // max(total.size, 1), 1)
        for nodes in self.past.nodes:
            for start in range(0, len(nodes.ages), stride):
                some = slice(start, start + stride)
                ages = nodes.ages[some]
                if nodes.exponents is None:
                    impacts = self.impacts.means[models]
                else:
                    impacts = self.impacts.of(models, nodes.exponents[some])
                if is_integral:
                    terms = kernels.integrals(models, times + ages)
                    terms -= kernels.integrals(models, ages)
                else:
                    terms = kernels.values(models, times + ages)
                total += (terms * (impacts * nodes.weights[some])).sum(axis=-1)
        return np.maximum(total, 0.0)

    @cached_property
    def envelope(self) -> LagEnvelope:
        """The envelope from which the lags of the past's children are drawn."""
        edges = self._lag_edges()
        kernel = self.kernel.take(np.arange(len(self.kernel.c))[:, None])
        power_masses = kernel.power_masses(edges)
        decays = np.exp(-kernel.b * edges)
        heights = np.maximum(decays[:, :-1], decays[:, 1:])
        masses = kernel.c * heights * np.diff(power_masses)
        return LagEnvelope(tuple(edges.tolist()), power_masses, heights, masses)

    def _lag_edges(self) -> Floats:
        """Returns lags that grow so slowly that e^(−b lag) changes little where a kernel has mass.

        They are powers of one ratio, so that most batches have the same, and share `parent_bounds`.
        """
        cells_per_doubling = 2 + math.ceil(max(self.kernel.q.max(), 0.0))
        fastest_decay = float(np.abs(self.kernel.b).max())
        shortest = self.end if fastest_decay == 0 else min(self.end, 1 / fastest_decay)
        first = cells_per_doubling * (math.floor(math.log2(shortest)) - 1)
        longest = self.past.oldest + self.end
        last = math.ceil(cells_per_doubling * math.log2(longest))
        inner_edges = 2.0 ** (np.arange(first, last) / cells_per_doubling)
        return np.concatenate([[0.0], inner_edges, [longest]])

    def mean_children(self, *, as_bound: bool) -> Floats:
        """Returns each model's mean number of children by `end`, roughly or as an upper bound."""
        means = np.zeros(len(self.kernel.c))
        for group in self.past.groups:
            bounds = parent_bounds(group, self.end, self.envelope.edges)
            parents = bounds.largest if as_bound else bounds.typical
            means += group.largest_impacts(self.impacts) * (self.envelope.masses @ parents)
        return means

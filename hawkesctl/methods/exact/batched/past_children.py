"""Draws the children of a history under many kernels, without tabulating its effect for each.

The lags of the children that fall in [0, T] are a Poisson process, whose intensity is the kernel
times the number of past events that could be the parent at that lag. Both factors are bounded in
cells of lags, and candidates are thinned. A candidate then takes one of those events as its parent,
and is thinned once more by that parent's impact.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.draws.batch import Batch
from hawkesctl.draws.past import AgeGroup, PastShapes, parent_bounds
from hawkesctl.methods.exact.chunks import Chunk, concatenate_chunks, select_events
from hawkesctl.sampling.streams import Stream


class _Children(NamedTuple):
    """Each child's path, and its time."""

    paths: Integers
    times: Floats


def draw_past_children(batch: Batch, model_of_path: Integers, stream: Stream) -> Chunk | None:
    """Returns the children of the history that the offspring tables leave out, if there are any.

    They are in order of their paths, and have their sources as their types.
    """
    # The marks' generator is seeded by the same state, and by nothing more.
    generator = np.random.Generator(np.random.PCG64DXSM([*stream[0].tolist(), 1]))
    chunks = []
    for term in batch.inherited:
        if not isinstance(term.shapes, PastShapes):
            continue
        total_scales = term.scales.sum(axis=1)
        for group in term.shapes.past.groups:
            paths, times = _draw_group(term.shapes, group, total_scales, model_of_path, generator)
            models = model_of_path[paths]
            targets = term.targets[_pick_columns(term.scales, models, generator)]
            sources = (batch.size * models + targets).astype(np.int32)
            chunks.append(Chunk(times, paths.astype(np.uint32), sources))
    if not chunks:
        return None
    children = concatenate_chunks(chunks)
    return select_events(children, np.argsort(children.owners, kind="stable"))


def _draw_group(
    shapes: PastShapes,
    group: AgeGroup,
    scales: Floats,
    model_of_path: Integers,
    generator: np.random.Generator,
) -> _Children:
    """Draws the children of one group of past events, through kernels with these scales."""
    envelope = shapes.envelope
    most_parents = parent_bounds(group, shapes.end, envelope.edges).largest
    largest_impacts = group.largest_impacts(shapes.impacts)
    cell_masses = envelope.masses * most_parents
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.where(scales > 0, scales * largest_impacts * cell_masses.sum(axis=1), 0.0)
    paths = np.arange(len(model_of_path)).repeat(generator.poisson(means[model_of_path]))
    models = model_of_path[paths]

    cells = _pick_columns(cell_masses, models, generator)
    kernels = shapes.kernel.take(models)
    low = envelope.power_masses[models, cells]
    high = envelope.power_masses[models, cells + 1]
    lags = kernels.times_of_power_masses(low + (high - low) * generator.random(len(paths)))
    lags = np.fmin(lags, envelope.edges[-1])

    # One uniform both thins by the number of possible parents, and picks the parent among them.
    ranks = group.count_up_to(lags - shapes.end)
    ranks += most_parents[cells] * generator.random(len(paths))
    chances = np.exp(-kernels.b * lags) / envelope.heights[models, cells]
    chances[ranks >= group.count_up_to(lags)] = 0.0
    if group.counts_before is not None:
        ages = _ages_in_bins(group.ages, group.counts_before, ranks)
    else:
        assert group.exponents is not None
        parents = np.minimum(ranks.astype(np.int64), len(group.ages) - 1)
        ages = group.ages[parents]
        chances *= shapes.impacts.of(models, group.exponents[parents]) / largest_impacts[models]

    survives = generator.random(len(paths)) < chances
    return _Children(paths[survives], np.clip((lags - ages)[survives], 0.0, shapes.end))


def _ages_in_bins(edges: Floats, counts_before: Floats, ranks: Floats) -> Floats:
    """Returns the age at which so many of the counted events are younger."""
    bins = np.minimum(np.searchsorted(counts_before, ranks, side="right"), len(edges) - 1) - 1
    with np.errstate(invalid="ignore", divide="ignore"):  # only for a rank that is rejected
        shares = (ranks - counts_before[bins]) / (counts_before[bins + 1] - counts_before[bins])
        return edges[bins] + shares * (edges[bins + 1] - edges[bins])


def _pick_columns(weights: Floats, rows: Integers, generator: np.random.Generator) -> Integers:
    """Picks a column in each of these rows, in proportion to its weight, by a binary search."""
    cumulative = np.cumsum(weights, axis=1)
    levels = generator.random(len(rows)) * cumulative[rows, -1]
    first = np.zeros(len(rows), np.int64)
    count = weights.shape[1]
    while count > 1:
        half = count // 2
        first += half * (cumulative[rows, first + half - 1] <= levels)
        count -= half
    return first

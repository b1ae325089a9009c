"""Suggests periods for a seasonal curve, from the periodogram of the events that it explains.

A frequency is counted in *cycles* over the length of a record, which is also a period's coordinate.
"""

import math

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.likelihoods.protocol import Evaluation, Objective
from hawkesctl.inference.parameters.coordinates import ShapeParameter
from hawkesctl.inference.parameters.design import Design

_MOST_PERIODS = 6
_PEAKS_EXAMINED = 200  # for those periods; the side lobes of a strong one may be most of them

# A trend hides a season of very few cycles from the periodogram, so these are always tried.
_SLOW_CYCLES = (1.0, 2.0, 3.0, 4.0)

# The search goes up to this many cycles for each event, within the limits below. A season shows
# even if most of its cycles have no event, as a daily one does in ten years of rare events.
_CYCLES_PER_EVENT = 2
_LEAST_CYCLES_SEARCHED = 2**15
_MOST_CYCLES_SEARCHED = 2**19

# A frequency can be told from lower ones only with at least this many bins in a cycle.
_BINS_PER_CYCLE = 2

# Zero padding makes the frequencies this much closer than one cycle in the record.
_PADDING = 4

# Clustering raises the power at all low frequencies, and a season at only one. So each power is
# divided by the median over this many neighbouring frequencies.
_MEDIAN_WIDTH = 61
_LEAST_SHARE_OF_MEAN = 1e-12  # It keeps that median above 0 for evenly spaced events.
_TINY_POWER = 1e-300  # It avoids a division by 0 for a type with no events.

# At d cycles from a peak, its side lobes have 1 / (π d)² of its power. A lesser peak counts as
# another season if it has this many times that.
_SIDE_LOBE_MARGIN = 3


def most_cycles(parameter: ShapeParameter, event_count: int) -> float:
    """Returns the highest frequency at which a period is looked for."""
    cycles = max(_CYCLES_PER_EVENT * event_count, _LEAST_CYCLES_SEARCHED)
    # Times that are rounded to some step repeat their periodogram beyond half a cycle in a step.
    return min(cycles, _MOST_CYCLES_SEARCHED, parameter.bounds[1] / 2)


def periods_in_events(objective: Objective, index: int) -> Floats:
    """Returns periods from which to start the shape parameter at `index`, the likeliest first."""
    design = objective.space.design
    parameter = design.shape_parameters[index]
    highest = most_cycles(parameter, objective.effective_events)
    # Types are not pooled, as opposite phases would cancel and a busy type would hide a rare one.
    powers = []
    for target in _targets_of(design, index):
        counts = objective.histogram(_bin_count(highest), target)
        powers.append(_over_local_median(_periodogram(counts, highest)))
    cycles = _distinct_peaks(np.sum(powers, axis=0))
    return parameter.time_scales.span / np.array([*cycles, *_SLOW_CYCLES])


def periods_in_residuals(objective: Objective, index: int, point: Evaluation) -> Floats:
    """Returns the periods that the model at `point` lacks most.

    The residuals are rid of the clustering, trends and other seasons that the model explains, so
    they show a weaker season than the events do.
    """
    design = objective.space.design
    parameter = design.shape_parameters[index]
    highest = most_cycles(parameter, objective.effective_events)
    powers = []
    for target in _targets_of(design, index):
        residuals = objective.residuals(point, _bin_count(highest), target)
        if residuals is None:
            return np.empty(0)
        power = _periodogram(residuals, highest)
        powers.append(power / max(power.mean(), _TINY_POWER))
    return parameter.time_scales.span / np.array(_distinct_peaks(np.sum(powers, axis=0)))


def _targets_of(design: Design, index: int) -> list[int]:
    """Returns the types whose intensity depends on a shape parameter."""
    return sorted({column.target for column in design.columns if index in column.basis.indices})


def _bin_count(highest: float) -> int:
    """Returns a power of two that gives the highest frequency enough bins in each cycle."""
    return int(2 ** math.ceil(math.log2(_BINS_PER_CYCLE * highest)))


def _periodogram(values: Floats | Integers, highest: float) -> Floats:
    """Returns the power of some binned values at 0, 1 / `_PADDING`, … up to `highest` cycles."""
    transform = np.fft.rfft(values - values.mean(), _PADDING * len(values))
    return np.abs(transform[: int(_PADDING * highest) + 1]) ** 2


def _over_local_median(power: Floats) -> Floats:
    """Divides a periodogram by its median at nearby frequencies."""
    from scipy.ndimage import median_filter

    background = median_filter(power[::_PADDING], _MEDIAN_WIDTH, mode="mirror")
    background = background.repeat(_PADDING)[: len(power)]
    return power / (background + _LEAST_SHARE_OF_MEAN * power.mean() + _TINY_POWER)


def _distinct_peaks(power: Floats) -> list[float]:
    """Returns the cycles of the highest peaks that are no side lobes of others, highest first."""
    is_peak = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    peaks = 1 + np.flatnonzero(is_peak)
    by_height = peaks[np.argsort(-power[peaks], kind="stable")[:_PEAKS_EXAMINED]]

    chosen: list[int] = []
    for peak in by_height.tolist():
        distances = (np.array(chosen) - peak) / _PADDING
        side_lobes = power[chosen] / (np.pi * distances) ** 2
        if power[peak] > _SIDE_LOBE_MARGIN * side_lobes.sum():
            chosen.append(peak)
        if len(chosen) == _MOST_PERIODS:
            break
    return [peak / _PADDING for peak in chosen]

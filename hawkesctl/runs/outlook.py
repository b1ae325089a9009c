"""The figures of a forecast that its summary and its picture both give, and their wording."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats
from hawkesctl.engine.paths import Paths
from hawkesctl.model.marks import GutenbergRichter
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.readers.clock import date_text, seconds_in
from hawkesctl.runs.manifest import RunManifest
from hawkesctl.runs.statistics import quantile_ranks
from hawkesctl.runs.stopping import quantiles_among_stopped

# The median, and the ends of the central 90% interval.
HEADLINE_LEVELS = (0.5, 0.05, 0.95)

_SPAN_DIGITS = 5
_SUM_DIGITS = 3  # The sampling noise of a quantile reaches the next one.
_SMALLEST_SUM_WITH_EXPONENT = 1e15
# A date is given to the minute if the forecast is at least this long, and otherwise to the second.
_SHORTEST_SPAN_IN_MINUTES = timedelta(hours=1)
_SHORTEST_SPAN_IN_SECONDS = timedelta(minutes=1)


class Quantile(NamedTuple):
    """One quantile of the paths.

    Attributes:
        value: An integer for a count, and a float for a sum of marks.
        is_changed: Whether it might differ if `max_events` had stopped no path.
        only_rises: Whether it could then only be higher.
    """

    value: float
    is_changed: bool
    only_rises: bool

    def __str__(self) -> str:
        text = f"{self.value:,}" if isinstance(self.value, int) else _sum_text(self.value)
        if not self.is_changed:
            return text
        return f">= {text}" if self.only_rises else f"{text}*"


def _sum_text(value: float) -> str:
    rounded = float(f"{value:.{_SUM_DIGITS}g}")
    if 10**_SUM_DIGITS <= abs(rounded) < _SMALLEST_SUM_WITH_EXPONENT:
        return f"{rounded:,.0f}"
    return f"{rounded:g}"


def grid_of(paths: Paths) -> Floats:
    """Returns the times at which the counts are known, which are 0 and T if N was not saved."""
    if paths.N is None:
        return np.array([0.0, paths.model.T])
    return paths.t


def count_quantiles(
    paths: Paths, levels: Sequence[float], point: int = -1, type_index: int | None = None
) -> list[Quantile]:
    """Returns quantiles of the count so far, of one type or of all, at a point of the grid."""
    counts = paths.N_T if point == -1 else paths.N[:, point]
    return _quantiles(paths, counts, counts, levels, type_index, only_rises=True)


def mark_sum_quantiles(
    paths: Paths, levels: Sequence[float], type_index: int | None = None
) -> list[Quantile]:
    """Returns quantiles of the sum of the marks up to T, of one type or of all."""
    only_rises = all(law.support()[0] >= 0 for law in process_of(paths.model).marks)
    return _quantiles(paths, paths.S_T, paths.N_T, levels, type_index, only_rises=only_rises)


def _quantiles(
    paths: Paths,
    array: NDArray[Any],
    counts: NDArray[Any],
    levels: Sequence[float],
    type_index: int | None,
    *,
    only_rises: bool,
) -> list[Quantile]:
    """Returns quantiles of an array at one time, where `counts` are those of the same time."""
    by_type = array.reshape(len(array), -1)
    values = by_type.sum(axis=1) if type_index is None else by_type[:, type_index]
    quantiles = np.sort(values)[quantile_ranks(levels, len(values)) - 1]

    totals = counts.reshape(len(counts), -1).sum(axis=1)
    is_stopped = totals >= paths.config.get("max_events", math.inf)
    if only_rises:
        pieces = [(values[None], is_stopped)]
        is_changed = quantiles_among_stopped(pieces, quantiles[:, None], levels)[:, 0]
    else:
        is_changed = np.full(len(levels), is_stopped.any())
    pairs = zip(quantiles.tolist(), is_changed.tolist(), strict=True)
    return [Quantile(value, changed, only_rises) for value, changed in pairs]


def has_sum_of_marks(paths: Paths) -> bool:
    """Returns whether the marks have a sum that means something, as magnitudes do not."""
    laws = process_of(paths.model).marks
    return paths.S_T is not None and not any(isinstance(law, GutenbergRichter) for law in laws)


def span_text(model: Model, span: float) -> str:
    """Returns a length of time with the model's unit, such as "30 days", or alone without one."""
    number = f"{span:,.0f}" if span >= 10**_SPAN_DIGITS else f"{span:,.{_SPAN_DIGITS}g}"
    if model.clock is None or model.clock.unit is None:
        return number
    return f"{number} {model.clock.unit}{'' if number == '1' else 's'}"


def date_at(model: Model, time: float) -> str | None:
    """Returns the date of a time, as precisely as the forecast's length calls for, or None."""
    clock = model.clock
    moment = None if clock is None else clock.date_at(time)
    if clock is None or moment is None:
        return None
    seconds = model.T * float(seconds_in(clock.unit))
    if seconds >= _SHORTEST_SPAN_IN_SECONDS.total_seconds():
        moment = (moment + timedelta(seconds=0.5)).replace(microsecond=0)
    if seconds >= _SHORTEST_SPAN_IN_MINUTES.total_seconds():
        moment = moment.replace(second=0)
    return date_text(moment)


def cautions(manifest: RunManifest) -> list[str]:
    """Returns the warnings about the forecast itself, which must stand beside its figures."""
    summary = manifest["summary"]
    pairs = zip(summary["warnings"], summary["warning_kinds"], strict=True)
    return [message for message, label in pairs if label["kind"] == "forecast"]

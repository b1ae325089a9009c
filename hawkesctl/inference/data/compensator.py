"""A model's intensity and compensator along observed events."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, tabulate
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.curves.sums.excitation import record_sums
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.errors import InputError
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.window import Exposure, for_each_time
from hawkesctl.model.process import Process

# A baseline is evaluated at this many times at once, since it makes several copies of them.
_CHUNK_TIMES = 2**18


class TimeChange(NamedTuple):
    """The intensity and the compensator at some times.

    Attributes:
        intensity: λ just before each time, of shape (times,).
        transformed: Λ at each time. It stands still wherever nothing was watched, and goes on from
            one record to the next without a reset.
        compensator: Λ at the end of the window, summed over the records.
    """

    intensity: Floats
    transformed: Floats
    compensator: float


class Excitation(NamedTuple):
    """Events that excite through one shape of kernel, each by `weights[event]` × `shape(lag)`."""

    shape: Curve
    events: RecordTimes
    weights: Floats


def time_change(
    process: Process, records: EventRecords, at: RecordTimes, target: int | None = None
) -> TimeChange:
    """Computes the intensity and the compensator, given the observed events.

    Args:
        process: The model.
        records: The events that excite.
        at: The times at which to compute them, for each record.
        target: The type whose intensity is wanted, or None for the total over all types.
    """
    window = records.window
    sums = np.zeros((2, len(at.times)))
    # The second row and `at_edges` integrate the intensity over all time, whether watched or not.
    intensity, integrated = sums
    at_edges = np.zeros((records.record_count, window.edges.shape[1]))

    process.shape_tables  # noqa: B018  (a kernel that cannot be tabulated is refused by its key)
    for shape, events, weights in excitations(process, records, target):
        sums += record_sums(shape, events, weights, at, records.longest_lag)
        integral = tabulate(shape, records.longest_lag).integral
        at_edges += Exposure(window, events).sums_at_edges(integral, weights)

    for index in range(process.size) if target is None else [target]:
        integral = process.baseline_tables[index].integral
        baseline = process.baselines[index]
        at_edges += baseline.integral(window.edges)
        for start in range(0, len(at.times), _CHUNK_TIMES):
            chunk = slice(start, start + _CHUNK_TIMES)
            times = at.times[chunk]
            intensity[chunk] += baseline(times)
            integrated[chunk] += np.where(times > 0, evaluate(integral, times), 0.0)

    compensator = _keep_watched_part(integrated, at_edges, at)
    return TimeChange(intensity, integrated, compensator)


def _keep_watched_part(integrated: Floats, at_edges: Floats, at: RecordTimes) -> float:
    """Turns the integrated intensity at some times into Λ, in place, and returns the total of Λ."""
    at_starts = at_edges[:, 0::2]
    at_stops = at_edges[:, 1::2]
    in_skipped_stretches = np.zeros(1)
    for before, after in zip(at_stops[:, :-1].T, at_starts[:, 1:].T, strict=True):
        so_far = np.clip(integrated, for_each_time(before, at), for_each_time(after, at))
        in_skipped_stretches = in_skipped_stretches + (so_far - for_each_time(before, at))
    integrated -= in_skipped_stretches

    at_record_ends = np.cumsum((at_stops - at_starts).sum(axis=1))
    at_record_starts = np.append(0.0, at_record_ends[:-1])
    integrated += for_each_time(at_record_starts - at_starts[:, 0], at)
    return float(at_record_ends[-1])


def excitations(
    process: Process, records: EventRecords, target: int | None
) -> Iterator[Excitation]:
    """Yields each shape of kernel that acts on the target, with the events that act through it."""
    for shape, scales in kernel_shapes_on(process, target):
        acting = records.take(records.where_type_in(np.flatnonzero(scales)))
        yield Excitation(shape, acting.series, event_weights(process, acting, scales))


def kernel_shapes_on(process: Process, target: int | None) -> Iterator[tuple[Curve, Floats]]:
    """Yields each shape of kernel that acts on the target, with its scale for each source type.

    With None for the target, the scales are summed over all targets.
    """
    kernels = process.kernels
    if target is None:
        on_target = np.ones(len(kernels.targets), bool)
    else:
        on_target = kernels.targets == target
    for shape_index in np.unique(kernels.shape_of[on_target]):
        shape = kernels.shapes[shape_index]
        if shape.mass == 0:
            continue
        entries = on_target & (kernels.shape_of == shape_index)
        scales = np.bincount(kernels.sources[entries], kernels.scales[entries], process.size)
        yield shape, scales.astype(float)


def event_weights(process: Process, records: EventRecords, scales: Floats) -> Floats:
    """Returns the factor on each event's kernel: the scale of its type times its mark's impact."""
    weights = scales[records.types]
    if records.marks is None:
        return weights
    weights *= process.impacts(records.types, records.marks)
    bad_marks = records.marks[~np.isfinite(weights)]
    if len(bad_marks):
        raise InputError(
            f"the impact of the mark {bad_marks[0]:g} is not a finite number.\n"
            "Check the column of marks, and the impact's alpha and reference."
        )
    return weights

"""Starting points for the search: at every time scale of the data, and at its likeliest periods."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Evaluation, Objective
from hawkesctl.inference.optimize.delays import Peak, missing_peaks
from hawkesctl.inference.optimize.periods import periods_in_events, periods_in_residuals
from hawkesctl.inference.parameters.basis import BasisFunction
from hawkesctl.inference.parameters.coordinates import LEAST_RANGE_OF_TIME_SCALES
from hawkesctl.inference.parameters.design import Design

# The ratio between neighbouring time scales. Few events give more local maxima and are quick to
# evaluate, so their time scales are closer.
_TIME_SCALE_RATIO = 5.0
_TIME_SCALE_RATIO_FOR_FEW_EVENTS = 3.0
_FEW_EVENTS = 2_000

_MOST_TIME_SCALES = 16
_MOST_STARTS_PER_TIME_SCALE = 16

# Until their own starts are tried, the kernel's terms stand at these shares of the list of time
# scales in turn, so that no two of them are the same curve.
_INITIAL_POSITIONS = (0.25, 0.5, 0.75)


class StartGroup(NamedTuple):
    """Coordinates whose starting points are tried together, while all others are held.

    Attributes:
        indices: Their positions among the coordinates.
        starts: The starting points, of shape (time scales, starts at each, len(indices)).
        initial: Their values until the group is tried.
        ordered_count: The number of leading time scales that give curves like their neighbours'.
            Periods and narrow peaks do not.
        basis: The basis function whose coordinates these are, if they are of just one.
    """

    indices: list[int]
    starts: Floats
    initial: Floats
    ordered_count: int
    basis: BasisFunction | None = None

    def placed_in(self, coordinates: Floats, start: Floats) -> Floats:
        """Returns a copy of all the coordinates, with this group's at `start`."""
        moved = coordinates.copy()
        moved[self.indices] = start
        return moved


# The group of each basis function, by the indices of its coordinates.
_GroupsByIndices = dict[tuple[int, ...], StartGroup]


def initial_coordinates(design: Design, groups: list[StartGroup]) -> Floats:
    """Returns the coordinates at which every group stands until it is tried."""
    coordinates = np.zeros(len(design.shape_parameters))
    for group in groups:
        coordinates[group.indices] = group.initial
    return coordinates


def start_groups(objective: Objective) -> list[StartGroup]:
    """Returns the groups in the order in which to try them.

    The kernel comes first, since it matters most: the entries of a matrix together, and then each
    by itself. The baselines' shapes follow, and then the impacts.
    """
    design = objective.space.design
    time_scales = _time_scales(objective)
    groups: _GroupsByIndices = {}
    kernels_first = sorted(design.basis_functions, key=lambda basis: not basis.term.is_kernel)
    for basis in kernels_first:
        indices = tuple(basis.indices)
        if indices and indices not in groups:
            groups[indices] = _group_of_basis(objective, basis, time_scales, len(groups))

    joint_groups = list(_equal_entry_groups(_kernel_groups_by_term(design, groups)))
    for impact in design.free_impacts.values():
        alphas = design.shape_parameters[impact.alpha_index].starts(time_scale=1.0)
        starts = np.reshape(alphas, (1, -1, 1))
        groups[impact.alpha_index,] = StartGroup(
            [impact.alpha_index], starts, starts[0, 0], ordered_count=1
        )
    return joint_groups + list(groups.values())


def takes_suggestions(group: StartGroup) -> bool:
    """Returns whether the group's curve has a free period, or may have a narrow peak."""
    basis = group.basis
    if basis is None:
        return False
    if _period_index(basis) is not None:
        return True
    any_peak = Peak(delay=basis.span, width=basis.span, z_score=0.0)
    return basis.term.is_kernel and _start_at_peak(basis, any_peak) is not None


def with_suggested_starts(objective: Objective, group: StartGroup, point: Evaluation) -> StartGroup:
    """Returns a group with more starts, at the periods or peaks that the model at `point` lacks."""
    basis = group.basis
    assert basis is not None
    period_index = _period_index(basis)
    added = []
    if period_index is not None:
        for period in periods_in_residuals(objective, period_index, point):
            added.append(_starts_at(basis, period))
    else:
        for peak in missing_peaks(objective, basis, point):
            # Every time scale has the same number of starts. A repeated one costs nothing.
            added.append(np.full(group.starts.shape[1:], _start_at_peak(basis, peak)))
    return group._replace(starts=np.array([*group.starts, *added]))


def _start_at_peak(basis: BasisFunction, peak: Peak) -> list[float] | None:
    """Returns the coordinates at which a basis function has a peak, or None if it cannot."""
    values = basis.term.kind.peak_parameters(basis.term.keys, peak.delay, peak.width)
    if values is None:
        return None
    return [parameter.coordinate_of(values[name]) for name, parameter in basis.parameters.items()]


def _period_index(basis: BasisFunction) -> int | None:
    """Returns the position among the coordinates of a basis function's free period, if any."""
    for index, parameter in zip(basis.indices, basis.parameters.values(), strict=True):
        if parameter.is_period:
            return index
    return None


def _time_scales(objective: Objective) -> Floats:
    """Returns time scales in geometric progression, from the shortest gaps to the whole record."""
    shortest, span = objective.start_range()
    shortest = min(shortest, span / LEAST_RANGE_OF_TIME_SCALES)
    ratio = _TIME_SCALE_RATIO
    if objective.effective_events < _FEW_EVENTS:
        ratio = _TIME_SCALE_RATIO_FOR_FEW_EVENTS
    # Rounding first keeps the count the same in any unit of time.
    intervals = math.floor(round(math.log(span / shortest, ratio), 6)) + 1
    return np.geomspace(shortest, span, min(intervals + 1, _MOST_TIME_SCALES))


def _group_of_basis(
    objective: Objective, basis: BasisFunction, time_scales: Floats, groups_before: int
) -> StartGroup:
    parameters = basis.parameters.values()
    period_index = _period_index(basis)
    if period_index is not None:
        periods = periods_in_events(objective, period_index)
        starts = np.array([_starts_at(basis, period) for period in periods])
        return StartGroup(basis.indices, starts, starts[0, 0], ordered_count=0, basis=basis)

    if not any(parameter.depends_on_time_scale for parameter in parameters):
        time_scales = time_scales[:1]
    starts = np.array([_starts_at(basis, time_scale) for time_scale in time_scales])
    if basis.term.is_kernel:
        position = _INITIAL_POSITIONS[groups_before % len(_INITIAL_POSITIONS)]
        initial = starts[int(position * len(starts)), 0]
    else:
        initial = starts[-1, 0]  # a baseline is at first as flat as it can be
        starts = np.concatenate([starts, _growing_starts(basis, starts[-1])])
    return StartGroup(basis.indices, starts, initial, len(starts), basis)


def _growing_starts(basis: BasisFunction, flattest_starts: Floats) -> Floats:
    """Returns starts with ever faster growth, which continue those with ever slower decay.

    Newton's method cannot get from decay to growth beside a constant term, since the term that
    decays gets a coefficient of 0. The result is empty if the curve has no rate of decay.
    """
    starts = []
    for position, parameter in enumerate(basis.parameters.values()):
        for coordinate in parameter.growing_starts():
            growing = flattest_starts.copy()
            growing[:, position] = coordinate
            starts.append(growing)
    return np.reshape(starts, (len(starts), *flattest_starts.shape))


def _starts_at(basis: BasisFunction, time_scale: float) -> Floats:
    """Returns combinations of the parameters' starts, of shape (starts, parameters)."""
    parameters = list(basis.parameters.values())
    choices = [parameter.starts(time_scale) for parameter in parameters]
    starts = np.array(list(itertools.product(*choices)))
    stride = math.ceil(len(starts) / _MOST_STARTS_PER_TIME_SCALE)
    starts = starts[::stride]
    for start in starts:
        keys = basis.keys_at(start)
        for index, parameter in enumerate(parameters):
            if parameter.unit_depends_on_other_keys:
                start[index] = parameter.starts(time_scale, keys)[0]
    return starts


def _kernel_groups_by_term(design: Design, groups: _GroupsByIndices) -> dict[str, list[StartGroup]]:
    """Returns the groups of each term of the kernel, by the term's key in the config."""
    by_term: dict[str, _GroupsByIndices] = {}
    for basis in design.basis_functions:
        if basis.indices and basis.term.is_kernel:
            indices = tuple(basis.indices)
            by_term.setdefault(basis.term.key, {})[indices] = groups[indices]
    return {key: list(term_groups.values()) for key, term_groups in by_term.items()}


def _equal_entry_groups(groups_by_term: dict[str, list[StartGroup]]) -> Iterator[StartGroup]:
    """Yields for each matrix whose entries have their own shapes a group that keeps them equal."""
    for groups in groups_by_term.values():
        have_same_starts = len({group.starts.shape for group in groups}) == 1
        if len(groups) > 1 and have_same_starts:
            yield StartGroup(
                indices=[index for group in groups for index in group.indices],
                starts=np.dstack([group.starts for group in groups]),
                initial=np.concatenate([group.initial for group in groups]),
                ordered_count=groups[0].ordered_count,
            )

"""The estimates of the config's parameters, with their errors."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.free_parameters import FreeParameter
from hawkesctl.curves.scaled import Scaled
from hawkesctl.inference.likelihoods.marks import MarkFit
from hawkesctl.inference.parameters.design import TermColumns
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.intervals import (
    EXTREME_MARK,
    OK,
    ON_BOUND,
    Estimate,
    delta_method,
    inputs_of,
)

_SECTION_ORDER = ("g0", "kernel", "marks")
_MATRIX_ORDER = ("c", "branching_ratio")  # other matrices and shared parameters follow these


class ParameterEstimates(NamedTuple):
    """The estimates of the config's parameters.

    Attributes:
        by_key: The estimates by dotted key.
        covariance: Their covariance, which is NaN for those with no error.
        jacobian: Their derivatives by the parameter vector, which are 0 for those with no error.
    """

    by_key: dict[str, Estimate]
    covariance: Floats
    jacobian: Floats


class _ParameterGroup(NamedTuple):
    """The parameters of one curve or law.

    Attributes:
        values_at: Maps the parameter vector to their values, by dotted key.
        inputs: The indices in the vector that they depend on.
    """

    values_at: Callable[[Floats], dict[str, float]]
    inputs: list[int]


def estimate_parameters(covariance: Covariance, mark_fits: Sequence[MarkFit]) -> ParameterEstimates:
    """Returns the estimate of each free parameter, and of c or the branching ratio beside it."""
    space = covariance.space
    estimates: dict[str, Estimate] = {}
    gradients: dict[str, tuple[list[int], Floats]] = {}  # the inputs, and the gradient by them
    for group in _parameter_groups(space):
        # A parameter that several curves share is reported with the first.
        keys = [key for key in group.values_at(covariance.vector) if key not in estimates]
        if not keys or not group.inputs:
            continue
        result = delta_method(covariance, partial(_values_of, group, keys), group.inputs)
        for key, estimate, gradient in zip(keys, result.estimates, result.jacobian, strict=True):
            if math.isfinite(estimate.estimate):
                estimates[key] = estimate
                gradients[key] = group.inputs, gradient

    for mark_fit in mark_fits:
        for name, value in mark_fit.closed_form.items():
            if isinstance(value, float):
                estimates[f"{mark_fit.law.key}.{name}"] = Estimate(value, status=EXTREME_MARK)
    for key in _keys_bounded_by_others(covariance):
        estimates[key] = Estimate(estimates[key].estimate, status=ON_BOUND)

    has_types = space.template.type_names is not None
    keys = sorted(estimates, key=partial(_display_order, has_types=has_types))
    has_error = np.array([estimates[key].status == OK for key in keys], bool)
    jacobian = np.zeros((len(keys), len(covariance.vector)))
    for row in np.flatnonzero(has_error):
        inputs, gradient = gradients[keys[row]]
        jacobian[row, inputs] = gradient
    matrix = jacobian @ covariance.matrix @ jacobian.T
    matrix[~has_error, :] = np.nan
    matrix[:, ~has_error] = np.nan
    return ParameterEstimates({key: estimates[key] for key in keys}, matrix, jacobian)


def _parameter_groups(space: ParameterSpace) -> Iterator[_ParameterGroup]:
    for entry in space.design.terms:
        yield _ParameterGroup(partial(_term_values, space, entry), inputs_of(space, entry.columns))
    for index, (law, where) in enumerate(zip(space.mark_laws, space.mark_slices, strict=True)):
        inputs = list(range(where.start, where.stop))
        if law.alpha is not None:
            alpha = space.design.free_impacts[law.types[0]].alpha_index
            inputs.append(space.coordinate_slice.start + alpha)
        yield _ParameterGroup(partial(_law_values, space, index), inputs)


def _values_of(group: _ParameterGroup, keys: list[str], vector: Floats) -> Floats:
    values = group.values_at(vector)
    return np.array([values[key] for key in keys])


def _term_values(space: ParameterSpace, entry: TermColumns, vector: Floats) -> dict[str, float]:
    """Returns a term's free parameters. A kernel's c and branching ratio both come first."""
    term = entry.term
    curve = space.design.term_curve(entry, *space.split(vector))
    values = {unknown.key: value for unknown, value in term.values_in(curve).items()}
    if not (values and term.is_kernel and "branching_ratio" in term.kind.model_fields):
        return values

    scales = {"c": curve.c} if isinstance(curve, Scaled) else {}
    scales["branching_ratio"] = math.nan if curve.mass is None else curve.mass
    leading = {}
    for name, value in scales.items():
        key = f"{term.key}.{name}{term.location.entry}"
        is_fixed = name in term.keys and key not in values
        if not is_fixed:
            leading[key] = value
    return leading | values


def _law_values(space: ParameterSpace, index: int, vector: Floats) -> dict[str, float]:
    template = space.mark_laws[index]
    law = space.laws_at(vector)[index]
    values = {f"{template.key}.{name}": getattr(law, name) for name in template.free_names}
    if template.alpha is not None and law.impact is not None:
        values[template.alpha.key] = law.impact.alpha
    return values


def _keys_bounded_by_others(covariance: Covariance) -> Iterator[str]:
    """Yields the keys that are on a bound set by another key, as a wave's mean is by its amplitude.

    Such a key is a sum over several columns, one of whose coefficients is 0.
    """
    design = covariance.space.design
    for term, columns in design.terms:
        if len(columns) < 2:
            continue
        for column in columns:
            if not covariance.on_bound[column]:
                continue
            for name in design.columns[columns[0]].basis.part.changes:
                written = term.keys.get(name)
                if (
                    isinstance(written, FreeParameter)
                    and design.columns[column].basis.part.changes[name]
                ):
                    yield written.key


def _display_order(key: str, *, has_types: bool) -> tuple[int, int, int]:
    """Sorts baselines before the kernel, and that before the marks.

    A kernel with matrices goes term by term: the entries of c, then those of the branching ratio,
    and then the rest.
    """
    section, *path = key.split(".")
    section_rank = _SECTION_ORDER.index(section)
    has_matrices = section == "kernel" and has_types and len(path) > 0 and not path[0].isdecimal()
    if not has_matrices:
        return section_rank, 0, 0
    term = int(path[1]) if path[0] == "terms" else 0
    is_matrix_entry = path[-1].isdecimal()
    if is_matrix_entry and path[-3] in _MATRIX_ORDER:
        return section_rank, term, _MATRIX_ORDER.index(path[-3])
    return section_rank, term, len(_MATRIX_ORDER)

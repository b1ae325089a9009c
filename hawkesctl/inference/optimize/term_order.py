"""Gives like terms of a sum one order, since they can swap places at no cost to the likelihood."""

from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.optimize.local import LocalOptimizer, Maximum
from hawkesctl.inference.parameters.basis import BasisFunction
from hawkesctl.inference.parameters.design import Design

_LAGS_PER_SPAN = np.geomspace(1e-12, 1.0, 100)  # over which a term's typical delay is averaged
_NEGLIGIBLE_LOSS = 1e-6  # of log-likelihood


def with_fastest_terms_first(optimizer: LocalOptimizer, maximum: Maximum) -> Maximum:
    """Returns the same maximum, with like terms of the kernel in order of their delay."""
    design = optimizer.objective.space.design
    coordinates = maximum.coordinates.copy()
    for terms in _like_terms(design):
        by_delay = sorted(terms, key=lambda basis: _mean_log_delay(basis, maximum.coordinates))
        for destination, origin in zip(terms, by_delay, strict=True):
            coordinates[destination.indices] = maximum.coordinates[origin.indices]
    if np.array_equal(coordinates, maximum.coordinates):
        return maximum

    # Terms that only look alike, such as two with different fixed keys, lose by the swap.
    swapped = optimizer.maximize_from(coordinates)
    if swapped is None or swapped.value < maximum.value - _NEGLIGIBLE_LOSS:
        return maximum
    if maximum.converged and not swapped.converged:
        return maximum
    return swapped


def _like_terms(design: Design) -> list[list[BasisFunction]]:
    """Returns the sets of the kernel's terms that have one class and the same free parameters."""
    by_form: dict[Any, dict[str, BasisFunction]] = {}
    for basis in design.basis_functions:
        if basis.indices and basis.term.is_kernel:
            form = basis.term.kind, *basis.parameters
            by_form.setdefault(form, {}).setdefault(basis.term.key, basis)
    return [list(terms.values()) for terms in by_form.values() if len(terms) > 1]


def _mean_log_delay(basis: BasisFunction, coordinates: Floats) -> float:
    lags = basis.span * _LAGS_PER_SPAN
    masses = basis.at(coordinates).curve(lags) * lags
    if not masses.any():
        return 0.0
    return float(masses @ np.log(lags) / masses.sum())

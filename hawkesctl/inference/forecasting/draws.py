"""Writes draws of the parameter vector as the `draws` of the model that continues the record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.scaled import Scaled
from hawkesctl.curves.table import Table
from hawkesctl.draws.keys import parameter_keys
from hawkesctl.inference.forecasting.continuation import Continuation
from hawkesctl.inference.parameters.design import Design, TermColumns
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.inference.posterior.marks import LawDraws
from hawkesctl.inference.posterior.sample import VectorDraws

Columns = dict[str, Floats]


@dataclass(frozen=True)
class Posterior:
    """Draws from the posterior of a fit.

    Attributes:
        draws: An array for each parameter that varies, by its dotted key in `Fit.forecast`.
        count: The number of draws.
        effective_draws: The number of independent draws that they are worth.
        converged: Whether the sampler found enough of those.
        warnings: Why they may not be trustworthy.
    """

    draws: Columns
    count: int
    effective_draws: float
    converged: bool
    warnings: tuple[str, ...]

    def first(self, count: int) -> "Posterior":
        """Returns at most so many of the draws. They are in a random order, so any will do."""
        count = min(count, self.count)
        draws = {key: column[:count] for key, column in self.draws.items()}
        effective_draws = min(self.effective_draws, float(count))
        return replace(self, draws=draws, count=count, effective_draws=effective_draws)

    def as_json(self) -> dict[str, Any]:
        """Returns what `hawkesctl forecast --json` prints of it."""
        return {
            "draws": self.count,
            "effective_draws": self.effective_draws,
            "converged": self.converged,
        }


def draws_by_key(space: ParameterSpace, drawn: VectorDraws, continuation: Continuation) -> Columns:
    """Returns a column for each parameter of the continued model that differs between draws."""
    distinct, of_draw = np.unique(drawn.vectors, axis=0, return_inverse=True)
    coefficients = distinct[:, space.coefficient_slice]
    coordinates = distinct[:, space.coordinate_slice]
    kernels = _KernelColumns(space.design, coefficients, coordinates, continuation)
    by_distinct: Columns = {}
    for entry in space.design.terms:
        if entry.term.fixed_curve is not None:
            continue
        if entry.term.is_kernel:
            by_distinct |= kernels.of_term(entry)
        else:
            by_distinct |= _baseline_columns(
                space.design, entry, coefficients, coordinates, continuation
            )

    columns = {key: column[of_draw.ravel()] for key, column in by_distinct.items()}
    columns |= _mark_columns(space, drawn.vectors, drawn.laws)
    if len(distinct) == 1:
        return columns
    return {key: column for key, column in columns.items() if np.ptp(column) > 0}


def _numbers(config: Any, key: str = "") -> Iterator[tuple[str, float]]:
    """Yields the numbers of a curve's config, each with the rest of its dotted key."""
    if isinstance(config, dict | list):
        for name, entry in config.items() if isinstance(config, dict) else enumerate(config):
            yield from _numbers(entry, f"{key}.{name}")
    elif isinstance(config, int | float):
        yield key, config


def _stacked(rows: Sequence[dict[str, float]]) -> Columns:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _curve_columns(curves: Sequence[Curve], scale_name: str = "c") -> Columns:
    """Returns the curves' parameters. The scale is the ratio wherever c is too large or small."""
    rows = [dict(_numbers(curve.as_config())) for curve in curves]
    if scale_name != "c" or any(".branching_ratio" in row for row in rows):
        for row, curve in zip(rows, curves, strict=True):
            row.pop(".c", None)
            row[".branching_ratio"] = curve.mass or 0.0
    return _stacked(rows)


def _scale_key(columns: Columns) -> str:
    return ".c" if ".c" in columns else ".branching_ratio"


class _KernelColumns:
    """The columns of the kernel's terms. Entries of a matrix share the curves of their shape."""

    def __init__(
        self, design: Design, coefficients: Floats, coordinates: Floats, continuation: Continuation
    ) -> None:
        self._design = design
        self._coefficients = coefficients
        self._coordinates = coordinates
        self._known = set(parameter_keys(continuation.model, "kernel"))
        self._unit_columns: dict[Any, Columns] = {}

    def of_term(self, entry: TermColumns) -> Columns:
        """Returns one term's columns, by the keys that they have in the model."""
        term = entry.term
        suffix = term.location.entry
        has_ratios = suffix and f"{term.key}.branching_ratio{suffix}" in self._known
        has_shared_ratio = suffix and "branching_ratio" in term.keys
        scale_name = "branching_ratio" if has_ratios or has_shared_ratio else "c"
        first_column = entry.columns[0]
        if issubclass(term.kind, Scaled) and self._design.is_free[first_column]:
            columns = dict(self._for_coefficient_one(entry, scale_name))
            scale_key = _scale_key(columns)
            columns[scale_key] = columns[scale_key] * self._coefficients[:, first_column]
        else:
            pairs = zip(self._coefficients, self._coordinates, strict=True)
            curves = [self._design.term_curve(entry, *pair) for pair in pairs]
            columns = _curve_columns(curves, scale_name if issubclass(term.kind, Scaled) else "c")

        by_key = {}
        for name, column in columns.items():
            key = term.key + name
            by_key[key + suffix if key + suffix in self._known else key] = column
        return by_key

    def _for_coefficient_one(self, entry: TermColumns, scale_name: str) -> Columns:
        design = self._design
        column = design.columns[entry.columns[0]]
        impact = design.free_impacts.get(column.source or 0)
        identity = (column.basis, id(impact and impact.typical_exponents), scale_name)
        if identity not in self._unit_columns:
            ones = np.ones(len(design.columns))
            scaled = [
                design.scaled_curves(entry.columns, ones, point)[0] for point in self._coordinates
            ]
            columns = _curve_columns([basis_curve.curve for basis_curve in scaled], scale_name)
            columns[_scale_key(columns)] *= [basis_curve.factor for basis_curve in scaled]
            self._unit_columns[identity] = columns
        return self._unit_columns[identity]


def _baseline_columns(
    design: Design,
    entry: TermColumns,
    coefficients: Floats,
    coordinates: Floats,
    continuation: Continuation,
) -> Columns:
    """Returns the columns of one term of a baseline, as it goes on after the record."""
    if entry.term.key not in continuation.baselines:  # It has ended with the record.
        return {}
    key, at_estimate = continuation.baselines[entry.term.key]
    if entry.term.kind is Constant:
        return {key: coefficients[:, entry.columns[0]]}
    curves = []
    for pair in zip(coefficients, coordinates, strict=True):
        curve = continuation.continue_term(design.term_curve(entry, *pair))
        curves.append(_in_the_form_of(at_estimate, curve))
    return {key + name: column for name, column in _curve_columns(curves).items()}


def _in_the_form_of(template: Curve, curve: Curve) -> Curve:
    """Returns the curve with the template's parameters, which a table's remainder may not have."""
    if isinstance(template, Constant) and not isinstance(curve, Constant):
        return Constant(value=float(curve(0.0)))
    if isinstance(template, Table) and not (isinstance(curve, Table) and curve.t == template.t):
        return template.model_copy(update={"value": curve(np.array(template.t))})
    return curve


def _mark_columns(space: ParameterSpace, vectors: Floats, laws: list[LawDraws]) -> Columns:
    columns: Columns = {}
    for template, drawn in zip(space.mark_laws, laws, strict=True):
        configs = [template.config(coordinates) for coordinates in drawn.coordinates]
        for name in template.free_names:
            columns[f"{template.key}.{name}"] = np.array([config[name] for config in configs])
        if template.alpha is not None:
            index = space.design.free_impacts[template.types[0]].alpha_index
            alphas = vectors[:, space.coordinate_slice][:, index]
            unit = space.design.shape_parameters[index].value(1.0)  # Its axis is linear.
            columns[f"{template.key}.impact.alpha"] = unit * alphas
        if drawn.weights is not None:
            for index, weights in enumerate(drawn.weights.T):
                columns[f"{template.key}.weights.{index}"] = weights
    return columns

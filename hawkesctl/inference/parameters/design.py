"""Writes the intensity as a linear combination of columns, as in a design matrix.

The intensity of a target type is

    λ(t) = Σ coefficient × column(t),

over the columns that have this target. A baseline's column is a basis function of t. A kernel's
column is the sum of a basis function of t − τ over the earlier events τ of its source type, each
weighted by the impact of its mark. So λ is linear in the *coefficients*, which are nonnegative,
and nonlinear only in the *coordinates* of the shape parameters and of the impacts' alpha.

A basis function is scaled so that its coefficient has a natural size (see `basis.py`). A kernel's
coefficient is thus near its branching ratio, and is not the config's `c`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import FreeParameter, LinearPart, SearchAxis
from hawkesctl.errors import refusal
from hawkesctl.inference.parameters.basis import BasisCurve, BasisFunction
from hawkesctl.inference.parameters.coordinates import ShapeParameter, TimeScales
from hawkesctl.inference.parameters.free import has_free_parameters, substitute
from hawkesctl.inference.parameters.probing import search_axis
from hawkesctl.inference.parameters.terms import Term
from hawkesctl.inference.parameters.validation import call_for_key

# The Hessian is a dense matrix with a row for each column. At this size it takes 200 MB.
MOST_COLUMNS = 5_000

# An impact's alpha is searched in terms of the logarithm of the largest mark's impact over the
# least's. These are the unit of that logarithm, its starting values in that unit, and its limit.
_IMPACT_RANGE_UNIT = 4.0
_IMPACT_RANGE_STARTS = (0.3, 1.5)
_WIDEST_IMPACT_RANGE = 60.0

_IMPACT_QUANTILES = 257  # of the marks, which are enough to keep the mean impact near 1


class Column(NamedTuple):
    """One summand of a type's intensity.

    Attributes:
        basis: Its curve.
        target: The type to whose intensity it adds.
        source: The type whose events it sums over, or None for a baseline.
        fixed_coefficient: Its coefficient, or None if that is free.
    """

    basis: BasisFunction
    target: int
    source: int | None
    fixed_coefficient: float | None


class TermColumns(NamedTuple):
    """A term, and the indices of the columns that add up to it."""

    term: Term
    columns: list[int]


class FreeImpact(NamedTuple):
    """An impact exp(alpha × exponent) whose alpha is free. The exponent is a function of the mark.

    Attributes:
        alpha_index: The position of alpha among the coordinates.
        typical_exponents: The impacts are divided by their mean over these exponents. Without
            that, the kernel's coefficients would have to follow each change of alpha.
        deviation: The standard deviation of all the exponents.
    """

    alpha_index: int
    typical_exponents: Floats
    deviation: float


class ImpactDivisor(NamedTuple):
    """The logarithm of the number that a source's impacts are divided by, and its derivatives."""

    log: float
    log_by_alpha: float
    log_by_alpha_twice: float


class Design:
    """The columns of a model, and the shape parameters that they depend on.

    Attributes:
        columns: All the columns. An array of coefficients has an entry for each, fixed or free.
        terms: The terms of the config, with their columns.
        basis_functions: The distinct basis functions of the columns.
        shape_parameters: An array of coordinates has an entry for each of these.
        free_impacts: The impacts whose alpha is among the shape parameters, by source type.
        is_free: Whether each column's coefficient is free.
        fixed_coefficients: Each column's coefficient, or 0 where it is free.
        is_kernel: Whether each column belongs to the kernel.
        targets: Each column's target type.
        sources: Each column's source type, or 0 for a baseline.
    """

    def __init__(self, terms: Iterable[Term], time_scales: TimeScales) -> None:
        self.time_scales = time_scales
        self.columns: list[Column] = []
        self.terms: list[TermColumns] = []
        self.shape_parameters: list[ShapeParameter] = []
        self.free_impacts: dict[int, FreeImpact] = {}
        self._basis_by_identity: dict[Any, BasisFunction] = {}
        self._index_of_parameter: dict[FreeParameter, int] = {}
        for term in terms:
            self._add_term(term)

        columns = self.columns
        self.basis_functions = list(self._basis_by_identity.values())
        self.is_free = np.array([column.fixed_coefficient is None for column in columns], bool)
        self.fixed_coefficients = np.array([column.fixed_coefficient or 0.0 for column in columns])
        self.is_kernel = np.array([column.source is not None for column in columns], bool)
        self.targets = np.array([column.target for column in columns], int)
        self.sources = np.array([column.source or 0 for column in columns], int)
        index_of_basis = {basis: index for index, basis in enumerate(self.basis_functions)}
        self._basis_of_column = np.array([index_of_basis[column.basis] for column in columns], int)

    def _add_term(self, term: Term) -> None:
        first_column = len(self.columns)
        for part in term.linear_parts():
            basis = self._find_or_add_basis(term, part)
            location = term.location
            self.columns.append(Column(basis, location.target, location.source, part.coefficient))
        self.terms.append(TermColumns(term, list(range(first_column, len(self.columns)))))
        if len(self.columns) > MOST_COLUMNS:
            raise refusal(
                "kernel",
                f"has over {MOST_COLUMNS:,} coefficients with the baselines, too many to fit.\n"
                "Keep fewer types with the key types, or write 0 for entries of its matrix.",
            )

    def _find_or_add_basis(self, term: Term, part: LinearPart) -> BasisFunction:
        keys = term.keys | part.changes
        identity = _basis_identity(term, part, keys)
        if identity in self._basis_by_identity:
            return self._basis_by_identity[identity]

        parameters = {}
        indices = []
        for name, value in keys.items():
            if isinstance(value, list) and has_free_parameters(value):
                raise refusal(f"{term.key}.{name}", "cannot be fitted.\nGive its numbers.")
            if isinstance(value, FreeParameter):
                axis = search_axis(term.kind, name, keys)
                index = self._find_or_add_parameter(value, axis, in_kernel=term.is_kernel)
                parameters[name] = self.shape_parameters[index]
                indices.append(index)
        basis = BasisFunction(term, part, parameters, indices, self.time_scales.span)
        self._basis_by_identity[identity] = basis
        return basis

    def _find_or_add_parameter(
        self, unknown: FreeParameter, axis: SearchAxis, *, in_kernel: bool
    ) -> int:
        if unknown not in self._index_of_parameter:
            self._index_of_parameter[unknown] = len(self.shape_parameters)
            self.shape_parameters.append(ShapeParameter(unknown, axis, self.time_scales, in_kernel))
        return self._index_of_parameter[unknown]

    def add_free_impact(
        self, alpha: FreeParameter, sources: Sequence[int], exponents: Floats
    ) -> None:
        """Adds an impact's alpha to the shape parameters.

        Args:
            alpha: The free parameter.
            sources: The types whose marks have this impact.
            exponents: The logarithm of the impact at alpha = 1, for every mark that it acts on.
        """
        spread = float(np.ptp(exponents)) if len(exponents) else 0.0
        if not 0 < spread < math.inf:
            cause = "a mark of 0 has no power" if spread else "its marks are all the same"
            raise refusal(alpha.key, f"cannot be fitted, as {cause}.\nGive it a number.")
        unit = _IMPACT_RANGE_UNIT / spread
        limit = _WIDEST_IMPACT_RANGE / _IMPACT_RANGE_UNIT * unit
        starts = tuple(start * unit for start in _IMPACT_RANGE_STARTS)
        axis = SearchAxis("linear", 0.0, starts, -limit, limit)
        index = self._find_or_add_parameter(alpha, axis, in_kernel=True)

        levels = np.linspace(0, 1, min(len(exponents), _IMPACT_QUANTILES))
        quantiles = np.quantile(exponents, levels)
        for source in sources:
            # A fixed coefficient cannot make up for a divisor, so then the divisor is 1.
            all_free = self.is_free[self.is_kernel & (self.sources == source)].all()
            typical_exponents = quantiles if all_free else np.zeros(1)
            self.free_impacts[source] = FreeImpact(index, typical_exponents, float(exponents.std()))

    @property
    def bounds(self) -> Floats:
        """The lowest and the highest value of each coordinate, of shape (2, coordinates)."""
        return np.array([parameter.bounds for parameter in self.shape_parameters]).reshape(-1, 2).T

    @property
    def free_count(self) -> int:
        """The number of free coefficients and coordinates."""
        return int(self.is_free.sum()) + len(self.shape_parameters)

    def coordinates_of(self, column: Column) -> list[int]:
        """Returns the indices of the coordinates that a column depends on. An alpha comes last."""
        if column.source in self.free_impacts:
            return [*column.basis.indices, self.free_impacts[column.source].alpha_index]
        return column.basis.indices

    def impact_divisor(self, source: int | None, coordinates: Floats) -> ImpactDivisor:
        """Returns what the impacts of a source's events are divided by in its columns."""
        if source not in self.free_impacts:
            return ImpactDivisor(0.0, 0.0, 0.0)
        index, exponents, _ = self.free_impacts[source]
        log_impacts = self.shape_parameters[index].value(coordinates[index]) * exponents
        relative_impacts = np.exp(log_impacts - log_impacts.max())
        # The derivatives are the mean and the variance of the exponents, weighted by impact.
        mean = relative_impacts @ exponents / relative_impacts.sum()
        variance = relative_impacts @ (exponents - mean) ** 2 / relative_impacts.sum()
        return ImpactDivisor(log_impacts.max() + math.log(relative_impacts.mean()), mean, variance)

    def measure_columns(self, coordinates: Floats, measure: Callable[[Curve], Any]) -> Floats:
        """Returns a linear measure, such as the mass, of each column's basis function."""
        of_basis = []
        for basis in self.basis_functions:
            basis_curve = basis.at(coordinates)
            of_basis.append(basis_curve.factor * measure(basis_curve.curve))
        return np.array(of_basis, dtype=float)[self._basis_of_column]

    def scaled_curves(
        self, columns: Sequence[int], coefficients: Floats, coordinates: Floats
    ) -> list[BasisCurve]:
        """Returns what each of these columns adds to its baseline or kernel in the model."""
        curves = []
        for index in columns:
            column = self.columns[index]
            basis_curve = column.basis.at(coordinates)
            divisor = self.impact_divisor(column.source, coordinates)
            factor = coefficients[index] * basis_curve.factor * math.exp(-divisor.log)
            curves.append(basis_curve._replace(factor=factor))
        return curves

    def term_curve(self, entry: TermColumns, coefficients: Floats, coordinates: Floats) -> Curve:
        """Returns a term as one curve of its own type, by adding up its columns' linear keys."""
        term, columns = entry
        if term.fixed_curve is not None:
            return term.fixed_curve
        basis = self.columns[columns[0]].basis
        keys = basis.keys_at(coordinates[basis.indices])
        for name in basis.part.changes:
            del keys[name]
        parts = self.scaled_curves(columns, coefficients, coordinates)
        for name in parts[0].linear_keys:
            keys[name] = sum(part.factor * part.linear_keys[name] for part in parts)
        return term.kind.model_validate(keys)

    def require_valid_curves(self, coordinates: Floats) -> None:
        """Raises an InputError for the key of any curve that is not valid at the coordinates."""
        for basis in self.basis_functions:
            if basis.term.fixed_curve is None:
                keys = basis.keys_at(coordinates[basis.indices]) | basis.part.changes
                keys = substitute(keys, lambda parameter: 1.0)
                call_for_key(basis.term.key, basis.term.kind.model_validate, keys)


def _basis_identity(term: Term, part: LinearPart, keys: dict[str, Any]) -> tuple[Any, ...]:
    """Returns a value that is equal for the parts of terms that can share a basis function."""
    spelled_keys = tuple(
        (name, value if isinstance(value, FreeParameter) else repr(np.asarray(value).tolist()))
        for name, value in keys.items()
    )
    has_free_coefficient = part.coefficient is None
    return spelled_keys, id(term.fixed_curve), term.kind, has_free_coefficient, term.is_kernel

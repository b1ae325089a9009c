"""The posterior of the points alone, with the coefficients integrated out."""

import math

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.linear_form import FormAt, LinearForm
from hawkesctl.inference.parameters.design import Design
from hawkesctl.inference.posterior.coefficients import Problems, integrate, pick_by_weight
from hawkesctl.inference.posterior.priors import Priors

# The candidates for one type's coefficients at each point, and how many more each column brings.
_CANDIDATES = 8
_CANDIDATES_PER_COLUMN = 2
# The points are taken in batches. One type's arrays have about this many numbers each, so that they
# stay in the cache. A batch has more if it would have fewer points than this, memory allowing.
_NUMBERS_PER_BATCH = 2**18
_FEWEST_POINTS = 16
_MOST_NUMBERS = 2**23
# A remainder is averaged over this many draws at each point.
_DRAWS_FOR_REMAINDER = 8
# It is differenced over this many expected events, and its slope is kept below a limit.
_REMAINDER_STEP = 1e-3
_STEEPEST_REMAINDER = 0.5
# The search for a maximum starts with at least this share of the mean x in each column.
_LEAST_START = 0.05


def form_or_none(form_at: FormAt, coordinates: Floats) -> LinearForm | None:
    """Returns the form, or None where the model is not valid."""
    try:
        with np.errstate(all="ignore"):
            form = form_at(coordinates)
    except (ValueError, ArithmeticError):
        return None
    return form if np.isfinite(form.integrals).all() else None


class Marginal:
    """A function of points that returns unbiased estimates of their density, as logarithms.

    Args:
        form_at: The likelihood.
        design: Its columns.
        priors: The priors.
        estimate: The coefficients and the coordinates at the maximum.
        generator: The random numbers.

    Attributes:
        coefficients: For each point that it has been given, a draw of the coefficients there.
        numbers_per_point: A measure of the work for one point, apart from computing its form.
    """

    def __init__(
        self,
        form_at: FormAt,
        design: Design,
        priors: Priors,
        estimate: tuple[Floats, Floats],
        generator: np.random.Generator,
    ) -> None:
        self._form_at = form_at
        self._design = design
        self._priors = priors
        self._generator = generator
        self.coefficients = np.empty((0, len(design.columns)))

        coefficients, coordinates = estimate
        form = form_at(coordinates)
        units = self._units(form.integrals)
        self._starts = coefficients * units
        self._slopes = _remainder_slopes(form, coefficients, units, design.is_free)
        numbers = [_candidates(len(block.columns)) * len(block.weights) for block in form.blocks]
        self.numbers_per_point = sum(numbers)
        points_in_cache = _NUMBERS_PER_BATCH // max([*numbers, 1])
        points_in_memory = _MOST_NUMBERS // max(self.numbers_per_point, 1)
        self._batch_points = max(min(max(points_in_cache, _FEWEST_POINTS), points_in_memory), 1)

    def _units(self, integrals: Floats) -> Floats:
        """Returns the x that a coefficient of 1 stands for. It includes the prior's cut-off."""
        return np.maximum(integrals, 0.0) + self._priors.cut_offs

    def __call__(self, points: Floats) -> Floats:
        log_densities = np.full(len(points), -np.inf)
        coefficients = np.tile(self._design.fixed_coefficients, (len(points), 1))
        allowed = np.flatnonzero(self._priors.points.allows(points))
        stride = self._batch_points
        for start in range(0, len(allowed), stride):
            forms = {}
            for index in allowed[start : start + stride].tolist():
                form = form_or_none(self._form_at, self._priors.coordinates_of(points[index]))
                if form is not None:
                    forms[index] = form
            if forms:
                valid = list(forms)
                log_densities[valid], coefficients[valid] = self._integrate(list(forms.values()))
        self.coefficients = np.concatenate([self.coefficients, coefficients])
        log_densities += self._priors.points.log_density(points)
        return np.where(np.isfinite(log_densities), log_densities, -np.inf)

    def _integrate(self, forms: list[LinearForm]) -> tuple[Floats, Floats]:
        """Returns the logarithm of each form's integral under the prior, and a draw from it."""
        design = self._design
        integrals = np.array([form.integrals for form in forms])
        units = self._units(integrals)
        draws = 1 if forms[0].remainder is None else _DRAWS_FOR_REMAINDER
        coefficients = np.tile(design.fixed_coefficients, (len(forms), draws, 1))
        log_integrals = -integrals @ design.fixed_coefficients
        for number, (columns, _, weights) in enumerate(forms[0].blocks):
            rows = np.array([form.blocks[number].rows for form in forms])
            is_free = design.is_free[columns]
            free = columns[is_free]
            fixed_parts = design.fixed_coefficients[columns[~is_free]] @ rows[:, ~is_free]
            if len(free) == 0:
                with np.errstate(divide="ignore"):
                    log_integrals += np.log(fixed_parts) @ weights
                continue
            problems = Problems(
                rows=rows[:, is_free] / units[:, free, None],
                fixed_parts=fixed_parts,
                weights=weights,
                powers=self._priors.powers[free],
                rates=1 - self._slopes[free],
            )
            starts = self._starts[free] + _LEAST_START * (self._starts[free].mean() + 1)
            result = integrate(problems, starts, _candidates(len(free)), draws, self._generator)
            log_integrals += result.log_integrals
            coefficients[..., free] = result.draws / units[:, None, free]

        log_weights = -(coefficients * units[:, None]) @ self._slopes
        for index, form in enumerate(forms):
            if form.remainder is not None and math.isfinite(log_integrals[index]):
                log_weights[index] += [form.remainder(draw) for draw in coefficients[index]]
        log_integrals += np.logaddexp.reduce(log_weights, axis=1) - math.log(draws)
        chosen = pick_by_weight(log_weights, self._generator)
        return log_integrals, coefficients[np.arange(len(forms)), chosen]


def _candidates(columns: int) -> int:
    return _CANDIDATES + _CANDIDATES_PER_COLUMN * columns


def _remainder_slopes(
    form: LinearForm, coefficients: Floats, units: Floats, is_free: np.ndarray
) -> Floats:
    """Returns the slope of the form's remainder in each x.

    The candidates allow for that much of it, so that what is left hardly varies their weights.
    """
    slopes = np.zeros(len(coefficients))
    if form.remainder is None:
        return slopes
    at_estimate = form.remainder(coefficients)
    for column in np.flatnonzero(is_free):
        moved = coefficients.copy()
        moved[column] += _REMAINDER_STEP / units[column]
        slopes[column] = (form.remainder(moved) - at_estimate) / _REMAINDER_STEP
    return np.clip(np.nan_to_num(slopes), -_STEEPEST_REMAINDER, _STEEPEST_REMAINDER)

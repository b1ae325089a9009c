"""Basis functions: the curves of which each baseline and kernel is a linear combination."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import LinearPart
from hawkesctl.curves.scaled import Scaled
from hawkesctl.curves.sums.mixture import is_smooth
from hawkesctl.inference.differences import stencil
from hawkesctl.inference.parameters.coordinates import ShapeParameter
from hawkesctl.inference.parameters.terms import Term

# A smooth curve's mass is found by the rectangle rule in log(lag / span), on these nodes.
_LOG_LAG_STEP = 0.1
_LOG_LAGS = np.arange(-45.0, _LOG_LAG_STEP / 2, _LOG_LAG_STEP)

# A mass outside this range could overflow a double when it is squared in a Hessian.
_SMALLEST_MASS = 1e-120
_LARGEST_MASS = 1e120
_LARGEST_EXPONENT = 700.0  # exp overflows a little above it

_MOST_CACHED_CURVES = 200  # enough for the stencils of several points


class BasisCurve(NamedTuple):
    """A basis function at some coordinates. It is `factor` × `curve`.

    Attributes:
        linear_keys: The values in `curve` of the keys that are linear in the coefficient.
    """

    curve: Curve
    factor: float
    linear_keys: dict[str, Any]


class StencilCurves(NamedTuple):
    """A basis function at each point of a stencil.

    Attributes:
        curves: The curve at each point.
        factors: The factor on each curve.
        weights: The matrix that turns the curves' values into the derivative rows of the basis
            function (see `differences.py`), of shape (rows, points). It includes the factors.
    """

    curves: list[Curve]
    factors: Floats
    weights: Floats


@dataclass(eq=False)
class BasisFunction:
    """One linear part of a term, as a function of its shape parameters.

    If both its coefficient and its shape are free, it is scaled to a mass of about 1 within the
    record. The coefficient of a kernel is then near its branching ratio, whatever the shape and
    the unit of time, which keeps the Hessian well conditioned and the differences accurate.

    Attributes:
        term: The first term that uses it. Entries of a matrix that differ only in scale share one.
        part: Which linear part of the term it is.
        parameters: Its free shape parameters, by the curve's key.
        indices: The position of each of them among all the coordinates of the fit.
        span: The length of a record.
    """

    term: Term
    part: LinearPart
    parameters: dict[str, ShapeParameter]
    indices: list[int]
    span: float
    _cache: dict[bytes, BasisCurve] = field(default_factory=dict)

    def keys_at(self, own_coordinates: Floats) -> dict[str, Any]:
        """Returns the term's keys, with numbers for the shape parameters."""
        keys = dict(self.term.keys)
        coordinate_of = dict(zip(self.parameters, own_coordinates, strict=True))
        independent_first = sorted(
            self.parameters, key=lambda name: self.parameters[name].unit_depends_on_other_keys
        )
        for name in independent_first:
            keys[name] = self.parameters[name].value(coordinate_of[name], keys)
        return keys

    def at(self, coordinates: Floats) -> BasisCurve:
        """Returns the function at the fit's coordinates. Raises ValueError if it is not valid."""
        return self._cached_build(coordinates[self.indices])

    def around(self, coordinates: Floats, *, derivatives: bool) -> StencilCurves:
        """Returns the function on a stencil round the coordinates, or only at them."""
        own_coordinates = coordinates[self.indices]
        points = own_coordinates[None]
        if derivatives:
            points = own_coordinates + stencil(len(self.indices)).shifts
        at_points = [self._cached_build(point) for point in points]
        factors = np.array([basis_curve.factor for basis_curve in at_points])
        weights = stencil(len(self.indices) if derivatives else 0).weights * factors
        return StencilCurves([basis_curve.curve for basis_curve in at_points], factors, weights)

    def _cached_build(self, own_coordinates: Floats) -> BasisCurve:
        cache_key = own_coordinates.tobytes()
        if cache_key not in self._cache:
            if len(self._cache) > _MOST_CACHED_CURVES:
                self._cache.clear()
            self._cache[cache_key] = self._build(own_coordinates)
        return self._cache[cache_key]

    def _build(self, own_coordinates: Floats) -> BasisCurve:
        if self.term.fixed_curve is not None:
            return BasisCurve(self.term.fixed_curve, 1.0, {})
        linear_keys = self.part.changes
        curve = self.term.kind.model_validate(self.keys_at(own_coordinates) | linear_keys)
        has_free_coefficient = self.part.coefficient is None
        if not (self.parameters and has_free_coefficient and isinstance(curve, Scaled)):
            return BasisCurve(curve, 1.0, linear_keys)

        mass = _approximate_mass(curve, self.span)
        if not _SMALLEST_MASS < mass < _LARGEST_MASS:
            # A curve that is given by its branching ratio computes in logarithms.
            linear_keys = {"branching_ratio": 1.0}
            curve = curve.model_copy(update=linear_keys)
            mass = _approximate_mass(curve, self.span)
        if not _SMALLEST_MASS < mass < _LARGEST_MASS:
            raise ValueError("is too large or too small for a double")
        return BasisCurve(curve, 1 / mass, linear_keys)


def _approximate_mass(curve: Curve, span: float) -> float:
    """Returns about the curve's integral up to `span`, as a smooth function of its parameters."""
    exponentials = curve.exponentials()
    if exponentials is not None and len(exponentials.b) == 1:
        c = exponentials.c[0]
        b = exponentials.b[0]
        if b == 0:
            return float(c * span)
        return float(c * (-math.expm1(min(-b * span, _LARGEST_EXPONENT)) / b))
    total_mass = curve.mass
    if not is_smooth(curve, span) and total_mass is not None and math.isfinite(total_mass):
        return float(curve.integral(span)) if total_mass < _LARGEST_MASS else math.inf
    lags = span * np.exp(_LOG_LAGS)
    return _LOG_LAG_STEP * float(curve(lags) @ lags)

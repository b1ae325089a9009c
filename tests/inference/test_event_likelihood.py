"""The likelihood against a double sum, and its derivatives against differences."""

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.inference.likelihoods.events.derivatives import log_likelihood_derivatives
from hawkesctl.inference.likelihoods.setup import likelihood_of
from hawkesctl.inference.optimize.starts import start_groups
from tests.inference.plain import IMPACT, QUAKES, plain_log_likelihood

RANDOM = np.random.default_rng(1)
TIMES = np.sort(np.append(RANDOM.uniform(-3, 40, 150).round(2), 7 + RANDOM.exponential(0.01, 10)))
TYPES = RANDOM.integers(2, size=160)
MARKS = 3 + RANDOM.exponential(0.4, 160)
CASES = {
    "exponential": {},
    "power-law": {"kernel": "power-law"},
    "gamma": {"kernel": "gamma"},
    "narrow gamma": {"kernel": {"type": "gamma", "alpha": 30}},
    "fractional": {"kernel": "fractional"},
    "mittag-leffler": {"kernel": "mittag-leffler"},
    "table": {"kernel": {"type": "table", "t": [0, 1, 3.005], "value": ["fit", 0.1, "fit"]}},
    "seasons": {"g0": {"type": "sinusoid", "period": 5, "phase": "fit"}},
    "trend": {"g0": "power-law"},
    "etas": {"kernel": "power-law", "marks": QUAKES | {"impact": IMPACT}},
    "impact on a table": {
        "kernel": {"type": "table", "t": [0, 2.005]},
        "marks": QUAKES | {"impact": IMPACT},
    },
    "types": {
        "kernel": {"type": "exponential", "c": [["fit", 0.1], [0, "fit"]], "b": [["fit", 1]] * 2},
        "types": [0, 1],
        "marks": [QUAKES | {"impact": IMPACT}, {"type": "gamma", "impact": {"type": "power"}}],
    },
}


STEP = 1e-5


@pytest.mark.parametrize("name", CASES)
def test_value_gradient_and_hessian(name):
    keys = CASES[name]
    types = TYPES if "types" in keys else None
    marks = MARKS if "marks" in keys else None
    likelihood = likelihood_of(keys | {"T": 40}, hk.Events(TIMES, types, marks))
    space = likelihood.space
    design = space.design
    coefficients = np.where(design.is_free, 0.3, design.fixed_coefficients)
    coordinates = np.zeros(len(design.shape_parameters))
    for group in start_groups(likelihood):
        coordinates[group.indices] = group.starts[len(group.starts) // 2, 0]
    point = np.append(coefficients, coordinates)

    def derivatives_at(point):
        coefficients, coordinates = space.split(point)
        values = likelihood.columns.at(coordinates, derivatives=True)
        return log_likelihood_derivatives(design, design.columns, values, coefficients)

    value, gradient, hessian = derivatives_at(point)
    model = space.model_at(space.join(coefficients, coordinates))
    assert value == pytest.approx(plain_log_likelihood(model, TIMES, types, marks), abs=1e-6)
    for index, step in enumerate(STEP * np.eye(len(point))):
        above = derivatives_at(point + step)
        below = derivatives_at(point - step)
        slope = (above.value - below.value) / (2 * STEP)
        assert gradient[index] == pytest.approx(slope, rel=1e-4, abs=1e-3)
        curvatures = (above.gradient - below.gradient) / (2 * STEP)
        np.testing.assert_allclose(hessian[index], curvatures, rtol=1e-3, atol=1e-2)

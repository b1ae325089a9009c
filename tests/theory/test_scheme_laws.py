import numpy as np
import pytest

import hawkesctl as hk
from tests.reference import REFERENCE, reference_model

CASES = [(name, scheme) for name, case in REFERENCE.items() for scheme in case.get("schemes", [])]


@pytest.mark.parametrize(
    ("name", "scheme"),
    CASES,
    ids=lambda x: x if isinstance(x, str) else f"{x['method']}{x['steps']}",
)
def test_reference_schemes(name, scheme):
    keys = {
        "method": scheme["method"],
        "steps": scheme["steps"],
        "w": REFERENCE[name]["exact"]["w"],
    }
    found = hk.exact_law(reference_model(name), **keys).scheme
    assert found.laplace_N == pytest.approx(scheme["laplace_N"], abs=2e-8)
    assert found.laplace_Lambda == pytest.approx(scheme["laplace_Lambda"], abs=2e-8)
    assert found.kolmogorov == pytest.approx(scheme["kolmogorov"], rel=0.05)


@pytest.mark.parametrize(
    ("name", "method", "steps", "order"),
    [
        *(
            (name, method, 400, 1)
            for name in ("paper-gamma", "paper-exponential")
            for method in ("explicit", "ivi", "resolvent")
        ),
        ("paper-fractional", "explicit", 800, 0.6),
        ("paper-fractional", "ivi", 800, 0.76),
        ("paper-fractional", "resolvent", 800, 0.59),
        *(
            (name, "matched", 64, 2)
            for name in (
                "paper-gamma",
                "paper-fractional",
                "paper-exponential",
                "omori",
                "seasonal",
            )
        ),
    ],
)
def test_orders_of_convergence(name, method, steps, order):
    model = reference_model(name)
    coarse, fine = (hk.exact_law(model, method=method, steps=n).scheme for n in (steps, 2 * steps))
    assert np.log2(coarse.kolmogorov / fine.kolmogorov) == pytest.approx(order, abs=0.1)

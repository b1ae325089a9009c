"""Models whose rows are tested against their own exact laws. Each is built here by hand."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import hawkesctl as hk
from hawkesctl.curves.scaled import Scaled
from hawkesctl.fields import Positive


class Bump(Scaled):
    """A kernel of a user's own, with nothing but what the docs ask for."""

    type_name = "test-bump"
    width: Positive

    def _shape(self, t):
        return np.exp(-((t / self.width) ** 2))

    def _unit_mass(self):
        return self.width * np.sqrt(np.pi) / 2


class Case(NamedTuple):
    """A function of some parameters that builds a model, their keys, and rows of their values."""

    build: Callable[..., hk.Model]
    keys: tuple[str, ...]
    rows: list[tuple[float, ...]]
    copies: int = 8

    def models(self):
        return [self.build(*row) for row in self.rows]

    def draws(self):
        """Returns copies of the rows that differ in their last digits, as a posterior's would."""
        values = np.tile(np.array(self.rows, float), (self.copies, 1))
        values *= 1 - 1e-13 * (np.arange(len(values)) // len(self.rows))[:, None]
        return dict(zip(self.keys, values.T, strict=True))


_GENERATOR = np.random.default_rng(0)
PAST = np.append(-_GENERATOR.exponential(8, 400), [0.0, -0.01])
MAGNITUDES = np.append(np.round(np.minimum(_GENERATOR.exponential(0.43, 400), 3), 1), [3.0, 0.5])
PAST_COUNTS = _GENERATOR.poisson(3, 400)


def _exponential(g0, c, b):
    return hk.Model(kernel=hk.Exponential(c=c, b=b), g0=g0, T=2)


def _power_law(c, delta, p, **keys):
    return hk.Model(kernel=hk.PowerLaw(c=c, delta=delta, p=p), g0=2, T=3, **keys)


def _gamma(c, b, alpha, **keys):
    return hk.Model(kernel=hk.Gamma(c=c, b=b, alpha=alpha), g0=3, T=2, **keys)


def _etas(c, p, alpha, b, reference):
    impact = {"type": "exponential", "alpha": alpha, "reference": reference}
    marks = {"type": "gutenberg-richter", "b": b, "min": 0, "max": 3, "impact": impact}
    history = {"times": PAST, "marks": MAGNITUDES}
    kernel = hk.PowerLaw(c=c, delta=0.02, p=p)
    return hk.Model(kernel=kernel, g0=0.5, T=2, marks=marks, history=history)


def _two_types(g0, c01, c10, b, **keys):
    kernel = hk.Exponential(c=[[1, c01], [c10, 0.5]], b=b)
    return hk.Model(kernel=kernel, g0=[g0, 1], T=2, **keys)


def _rows_of_curves(ratio, delta, sigma, size):
    delayed = hk.Gamma(branching_ratio=ratio, b=6, alpha=3)
    slow = hk.PowerLaw(branching_ratio=0.3, delta=delta, p=2)
    marks = [
        {"type": "lognormal", "mu": 0, "sigma": sigma, "impact": {"type": "power", "alpha": 1}},
        {"type": "gamma", "shape": 2, "scale": size},
    ]
    history = {"times": [-1, -0.2, -0.1], "types": [0, 1, 0], "marks": [2, 1, 0.5]}
    kernel = [[0, delayed], [slow, hk.Exponential(c=1, b=4)]]
    return hk.Model(kernel=kernel, g0=[2, 1], T=2, marks=marks, history=history)


def _seasonal(amplitude, phase, value):
    season = hk.Sinusoid(mean=4, amplitude=amplitude, period=1.5, phase=phase)
    table = hk.Table(t=[0, 1, 2], value=[1, value, 0])
    return hk.Model(kernel=hk.Exponential(c=1, b=2), g0=hk.Sum(terms=[season, table]), T=2)


_TYPE_KEYS = ("g0.0", "kernel.c.0.1", "kernel.c.1.0", "kernel.b")
_TYPE_ROWS = [(2, 0, 1, 3), (0, 2, 0, 4), (4, 3, 2, 9)]
_TYPED_PAST = {"times": PAST, "types": np.arange(len(PAST)) % 2}
_GAMMA_KEYS = ("kernel.c", "kernel.b", "kernel.alpha")
_POWER_KEYS = ("kernel.c", "kernel.delta", "kernel.p")

CASES = {
    "exponential": Case(
        _exponential,
        ("g0", "kernel.c", "kernel.b"),
        [(5, 4, 5), (2, 0.5, 0), (1, 0.3, -0.5), (3, 0, 1), (2, 3, 2), (3, 0.5, 0.1)],
    ),
    "power law": Case(
        _power_law,
        _POWER_KEYS,
        [(0.05, 0.05, 1.4), (0.1, 0.1, 1), (0.2, 0, 0.6), (0.2, 0.5, 0.5), (8e5, 2, 17)],
    ),
    # The last kernel's peak is too narrow for the formula.
    "gamma": Case(
        _gamma,
        _GAMMA_KEYS,
        [
            (8, 3, 2),
            (0.7, 40, 0.05),
            (0.3, -1, 0.7),
            (0.5, 0, 1.5),
            (5e25, 20, 20),
            (5e119, 100, 60),
        ],
    ),
    "large families": Case(_gamma, _GAMMA_KEYS, [(50, 0.5, 5), (60, -0.2, 6), (1, 3, 2)]),
    "history": Case(
        lambda *row: _gamma(*row, history=PAST),
        _GAMMA_KEYS,
        [(0.4, 0.5, 0.3), (9, 2, 4), (2, 4, 1)],
    ),
    "past counts": Case(
        lambda *row: _power_law(*row, history={"counts": PAST_COUNTS, "width": 0.25}),
        _POWER_KEYS,
        [(0.05, 0.05, 1.4), (0.1, 0, 0.8)],
    ),
    "etas": Case(
        _etas,
        ("kernel.c", "kernel.p", "marks.impact.alpha", "marks.b", "marks.impact.reference"),
        [(0.02, 1.2, 1.5, 1, 0), (0.5, 1.1, 2.2, 1.2, 3), (0.05, 1.3, -0.5, 0.8, 0)],
    ),
    "only marks": Case(
        lambda alpha: _etas(0.02, 1.2, alpha, 1, 0), ("marks.impact.alpha",), [(1.5,), (0.2,)]
    ),
    "two types": Case(lambda *row: _two_types(*row, history=_TYPED_PAST), _TYPE_KEYS, _TYPE_ROWS),
    "matrix of decays": Case(
        lambda b, c: _two_types(2, c, 1, [[3, b], [4, 5]]),
        ("kernel.b.0.1", "kernel.c.0.1"),
        [(2, 1), (10, 6)],
    ),
    "rows of curves": Case(
        _rows_of_curves,
        ("kernel.0.1.branching_ratio", "kernel.1.0.delta", "marks.0.sigma", "marks.1.scale"),
        [(0.2, 0.1, 0.3, 1), (0.8, 1, 0.8, 5)],
    ),
    "seasons": Case(
        _seasonal,
        ("g0.terms.0.amplitude", "g0.terms.0.phase", "g0.terms.1.value.1"),
        [(4, 0, 0), (1, 2, 6)],
        copies=2,
    ),
    "a new kernel": Case(
        lambda c, width: hk.Model(kernel=Bump(c=c, width=width), g0=3, T=2, history=[-0.3]),
        ("kernel.c", "kernel.width"),
        [(1, 0.5), (3, 0.3)],
        copies=2,
    ),
    "only a scale": Case(
        lambda ratio: hk.Model(kernel=Bump(branching_ratio=ratio, width=0.4), g0=3, T=2),
        ("kernel.branching_ratio",),
        [(0.2,), (0,), (1.1,)],
    ),
    "stationary types": Case(
        lambda *row: _two_types(*row, start="stationary"), _TYPE_KEYS, _TYPE_ROWS
    ),
    "stationary power law": Case(
        lambda *row: _power_law(*row, start="stationary"), _POWER_KEYS, [(0.3, 0.7, 4), (1, 1, 3.5)]
    ),
    "stationary gamma": Case(
        lambda c, b, alpha: _gamma(c, b, alpha, start="stationary").model_copy(
            update={"g0": hk.Exponential(c=3, b=1)}
        ),
        _GAMMA_KEYS,
        [(4, 3, 2), (1, 2, 0.5)],
        copies=2,
    ),
}


def simulate(case, **keys):
    """Simulates all the rows of a case, with its first model as the template."""
    return hk.simulate(case.build(*case.rows[0]), draws=case.draws(), seed=1, **keys)

"""Statistics that are streamed in pieces equal those that NumPy computes in memory."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hawkesctl as hk
from hawkesctl.runs import by_step, statistics
from hawkesctl.runs.statistics import means_and_quantiles, sample_moments
from hawkesctl.runs.tables import quantile_name

LEVELS = [0.001, 0.25, 0.5, 0.995, 0.999]
SAMPLES = {
    "ties": lambda rng, shape: rng.integers(3, size=shape),
    "wide": lambda rng, shape: 10**9 + rng.integers(10**15, size=shape),
    "heavy": lambda rng, shape: rng.pareto(0.3, shape),
    "both signs": lambda rng, shape: rng.normal(size=shape) * rng.choice([0, 1, 1e300], shape),
}


def numpy_quantiles(values, axis):
    return np.quantile(values, LEVELS, axis=axis, method="inverted_cdf")


@pytest.mark.parametrize("held", [2**22, 64], ids=["sorted", "in bins"])
@pytest.mark.parametrize("kind", SAMPLES)
@given(st.integers(1, 1500), st.integers(1, 7))
def test_streamed_quantiles_equal_numpys(kind, held, size, pieces):
    values = SAMPLES[kind](np.random.default_rng(size), (3, size))
    split = np.array_split(values, min(pieces, size), axis=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(statistics, "_NUMBERS_HELD", held)
        means, quantiles = means_and_quantiles(lambda: split, LEVELS)
    assert np.array_equal(quantiles, numpy_quantiles(values, axis=1))
    assert quantiles.dtype == values.dtype
    np.testing.assert_allclose(means, values.mean(axis=1), 1e-9, 1e-12 * np.abs(values).max())


def test_streamed_moments_equal_numpys():
    values = 10**9 + np.random.default_rng(1).poisson([[3], [5000]], (2, 3000))
    moments = sample_moments(lambda: np.array_split(values, 7, axis=1))
    squares = (values - values.mean(axis=1, keepdims=True)) ** 2
    np.testing.assert_allclose(moments.mean, values.mean(axis=1), 1e-14)
    np.testing.assert_allclose(moments.variance, values.var(axis=1, ddof=1), 1e-9)
    np.testing.assert_allclose(moments.variance_se, squares.std(axis=1) / np.sqrt(3000), 0.01)


def test_levels_never_share_a_name():
    names = map(quantile_name, [0.01, 0.07, 0.5, 0.99, 0.995, 0.999, 0.001, 1e-7])
    assert " ".join(names) == "q01 q07 q50 q99 q99.5 q99.9 q00.1 q00.00001"


@pytest.mark.parametrize("series", [1024, 14], ids=["whole", "in stretches"])
@pytest.mark.parametrize("name", ["seasonal", "order-book"])
def test_by_step_describes_the_saved_counts(cli, monkeypatch, name, series):
    monkeypatch.setattr(by_step, "_SERIES_AT_ONCE", series)
    monkeypatch.setattr(by_step, "_NUMBERS_PER_READ", 1000)
    keys = ("steps=9", "paths=701", "T=5", "start=empty", "save=[N]", f"quantiles={LEVELS}")
    assert cli("simulate", name, *keys, "--out", "run").status == 0
    paths = hk.load("run")
    rows = list(csv.DictReader(Path("run/by-step.csv").read_text().splitlines()))
    expected = {None: paths.N}
    if paths.N.ndim == 3:
        expected = {"total": paths.N.sum(axis=2), "buy": paths.N[..., 0], "sell": paths.N[..., 1]}
    for label, N in expected.items():
        series_rows = [row for row in rows if row.get("type") == label]
        assert [(int(row["step"]), float(row["t"])) for row in series_rows] == [
            *enumerate(paths.t)
        ][1:]
        for quantity, values in {"count": np.diff(N), "N": N[:, 1:]}.items():
            means = [float(row[f"{quantity}_mean"]) for row in series_rows]
            assert means == pytest.approx(values.mean(axis=0))
            for level, quantiles in zip(LEVELS, numpy_quantiles(values, axis=0), strict=True):
                column = f"{quantity}_{quantile_name(level)}"
                assert [int(row[column]) for row in series_rows] == quantiles.tolist()

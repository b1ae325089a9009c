"""The warning that a catalogue of earthquakes is incomplete."""

import math
import re

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.inference.likelihoods.completeness import find_incompleteness

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")


def magnitudes(generator, count, least, b=1.0):
    return least + generator.exponential(1 / (b * math.log(10)), count)


def fit_catalogue(marks, **keys):
    events = hk.Events(np.arange(1.0, len(marks) + 1), marks=marks)
    return hk.fit(events, kernel=0, marks={"type": "gutenberg-richter"} | keys)


@pytest.mark.parametrize("is_rounded", [False, True])
@pytest.mark.parametrize("keys", [{}, {"min": 2.5}, {"b": 1}])
def test_the_advised_min_ends_the_warning_and_gives_the_true_b(is_rounded, keys):
    generator = np.random.default_rng(1)
    marks = np.append(magnitudes(generator, 1300, 2.5), magnitudes(generator, 700, 4.1))
    if is_rounded:
        marks = (marks - 0.05).round(1)
    (warning,) = fit_catalogue(marks, **keys).warnings
    assert "incomplete" in warning
    least = float(re.search(r"marks\.min=([\d.]+),", warning)[1])
    assert 4.1 <= least <= 4.3

    fit = fit_catalogue(marks, min=least)
    assert not fit.warnings
    assert f"keeps {fit.events:,} events" in warning
    b = fit.parameters["marks.b"]
    assert b.estimate == pytest.approx(1, abs=4.5 * b.standard_error)


def test_no_cutoff_is_advised_where_none_is_stable():
    marks = np.random.default_rng(1).normal(3, 0.3, 400).clip(2).round(1)
    marks = np.append(marks, np.full(60, 5.0))
    (warning,) = fit_catalogue(np.append(marks, [5.1, 5.2, 5.3])).warnings
    assert "No cut-off with enough events" in warning


@pytest.mark.parametrize(
    ("least", "b", "step", "span"),
    [
        (2.53, 1, 0, math.inf),
        (2.45, 0.7, 0.1, math.inf),
        (2.5, 1.5, 0.1, math.inf),  # cut before it was rounded
        (2.5, 1, 0.01, 1.55),
    ],
)
def test_complete_catalogues_seldom_get_the_warning(least, b, step, span):
    generator = np.random.default_rng(1)
    alarms = 0
    for count in [20, 100, 1000, 10_000] * 40:
        marks = least + magnitudes(generator, count, 0, b) % span
        if step:
            marks = step * (marks / step).round()
        alarms += find_incompleteness(marks, marks.min(), step) is not None
    assert alarms <= 7  # 4.5 standard errors above 1% of 160

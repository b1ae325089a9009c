"""Exact laws of thirteen models, computed apart from this package, and tests against them.

The values come from the grid recursion on fine grids, extrapolated. Moments are right to 1e-7
relative, transforms to 1e-8 and the cdf to 1e-6. Under `schemes` are a grid scheme's own values.
"""

import json
from pathlib import Path

import numpy as np

import hawkesctl as hk

REFERENCE = json.loads(Path(__file__).with_name("reference_values.json").read_text())
MOST_ERRORS = 4.5


def reference_model(name):
    return hk.Model(**REFERENCE[name]["model"])


def z(sample, expected):
    """How many standard errors the sample's mean is from the expected one."""
    return (np.mean(sample) - expected) / (np.std(sample) / np.sqrt(len(sample)) + 1e-300)


def z_scores(paths, expected):
    """For both transforms, and the moments and cdf where `expected` has them."""
    counts, w = paths.N_T, expected["w"]
    scores = {
        "laplace_N": z(np.exp(w * counts), expected["laplace_N"]),
        "laplace_Lambda": z(np.exp(w * paths.Lambda_T), expected["laplace_Lambda"]),
    }
    if "mean" in expected:
        scores["mean"] = z(counts, expected["mean"])
        scores["variance"] = z((counts - expected["mean"]) ** 2, expected["variance"])
    for n, p in expected.get("cdf", {}).items():
        scores[f"cdf {n}"] = (np.mean(counts <= int(n)) - p) / np.sqrt(p * (1 - p) / len(counts))
    return scores


def assert_matches(paths, expected):
    scores = z_scores(paths, expected)
    assert max(map(abs, scores.values())) < MOST_ERRORS, scores


def values_of(law, scheme=False):
    """An `exact_law` result in the form of the reference values."""
    source = law.scheme if scheme else law
    keys = ("mean", "variance", "laplace_N", "laplace_Lambda")
    return {key: getattr(source, key) for key in keys} | {"w": law.w}


def each_path(paths):
    return np.split(paths.event_times, paths.event_offsets[1:-1])

"""The exact laws of twenty-two reference models, and tests of a sample against them.

How the values were made. They were computed apart from this package, so that agreeing with them
is evidence. Each model's Riccati equation was solved by its recursion on fine grids, and the
results were extrapolated to a step of zero. Each law was then checked against exact samples, drawn
by the cluster construction. The program that did this is not in the repository. Never replace a
value with this package's own output, which would test nothing.

Both files map a model's name to its config keys, under `model`, and its law, under `exact`. A law
has the `mean` and `variance` of N_T, and under `cdf` the probability P(N_T ≤ n) for several n.

`reference_values.json` has thirteen models of one type.
    `exact` also has `laplace_N` = E exp(w N_T) and `laplace_Lambda` = E exp(w Λ_T), at its `w`.
    Moments are right to 1e-7 relative, transforms to 1e-8 and the cdf to 1e-6. Under `schemes` are
    the transforms of the law that a grid `method` samples at some `steps`, and that law's
    `kolmogorov` distance from the exact one.

`reference_general.json` has nine models with several types, marks or a stationary start.
    `exact` is of the total over types. Where they apply, it also has each type's law under `types`,
    their `covariance`, and the moments of `S_T`. Each model states its own `accuracy`.
"""

import json
from pathlib import Path

import numpy as np

import hawkesctl as hk

ONE_TYPE_CASES = json.loads(Path(__file__).with_name("reference_values.json").read_text())
GENERAL_CASES = json.loads(Path(__file__).with_name("reference_general.json").read_text())

# The standard errors that a statistical test allows. A right sampler exceeds them about once in
# 150,000 comparisons.
MOST_STANDARD_ERRORS = 4.5
# Added to a standard error, so that a constant sample does not divide by zero.
_TINY = 1e-300


def reference_model(name):
    """Returns the model of that name, from either file."""
    case = (ONE_TYPE_CASES | GENERAL_CASES)[name]
    return hk.Model(**case["model"])


def z_score(sample, expected):
    """Returns the number of standard errors by which the sample's mean exceeds the expected one."""
    standard_error = np.std(sample) / np.sqrt(len(sample))
    return (np.mean(sample) - expected) / (standard_error + _TINY)


def z_scores(paths, expected):
    """Returns a run's z-scores, by name, against a law in the form of those in `ONE_TYPE_CASES`.

    Both transforms are always scored, and the moments and the cdf if `expected` has them.
    """
    counts = paths.N_T
    w = expected["w"]
    scores = {
        "laplace_N": z_score(np.exp(w * counts), expected["laplace_N"]),
        "laplace_Lambda": z_score(np.exp(w * paths.Lambda_T), expected["laplace_Lambda"]),
    }
    if "mean" in expected:
        scores["mean"] = z_score(counts, expected["mean"])
        scores["variance"] = z_score((counts - expected["mean"]) ** 2, expected["variance"])
    for n, probability in expected.get("cdf", {}).items():
        standard_error = np.sqrt(probability * (1 - probability) / len(counts))
        scores[f"cdf {n}"] = (np.mean(counts <= int(n)) - probability) / standard_error
    return scores


def general_z_scores(paths, expected):
    """Returns a run's z-scores, by name, against a law in the form of those in `GENERAL_CASES`.

    They cover the total's law, and if `expected` has them each type's, the covariances and S_T.
    """
    counts_by_type = paths.N_T.reshape(len(paths.N_T), -1)
    scores = _law_z_scores("total", counts_by_type.sum(axis=1), expected)

    type_laws = expected.get("types", [])
    for i, law in enumerate(type_laws):
        scores |= _law_z_scores(f"type {i}", counts_by_type[:, i], law)
        deviations = counts_by_type[:, i] - law["mean"]
        for j in range(i):
            other_deviations = counts_by_type[:, j] - type_laws[j]["mean"]
            covariance = expected["covariance"][i][j]
            scores[f"covariance {i} {j}"] = z_score(deviations * other_deviations, covariance)

    if "S_T" in expected:
        mark_sums = paths.S_T.reshape(counts_by_type.shape).sum(axis=1)
        scores |= _law_z_scores("S_T", mark_sums, expected["S_T"])
    return scores


def assert_matches(paths, expected):
    """Asserts that a run agrees with a law in the form of those in `ONE_TYPE_CASES`."""
    _assert_small(z_scores(paths, expected))


def assert_matches_general(paths, expected):
    """Asserts that a run agrees with a law in the form of those in `GENERAL_CASES`."""
    _assert_small(general_z_scores(paths, expected))


def as_reference_law(law, scheme=False):
    """Returns a result of `exact_law`, or else its scheme's law, as `assert_matches` takes it."""
    source = law.scheme if scheme else law
    return {
        "mean": source.mean,
        "variance": source.variance,
        "laplace_N": source.laplace_N,
        "laplace_Lambda": source.laplace_Lambda,
        "w": law.w,
    }


def event_times_by_path(paths):
    """Returns a list with the event times of each path."""
    return np.split(paths.event_times, paths.event_offsets[1:-1])


def _law_z_scores(name, sample, law):
    """Returns the z-scores of one sample's mean, variance and cdf, under keys that start `name`."""
    scores = {
        f"{name} mean": z_score(sample, law["mean"]),
        f"{name} variance": z_score((sample - law["mean"]) ** 2, law["variance"]),
    }
    for n, probability in law.get("cdf", {}).items():
        scores[f"{name} cdf {n}"] = z_score(sample <= int(n), probability)
    return scores


def _assert_small(scores):
    largest = max(abs(score) for score in scores.values())
    assert largest < MOST_STANDARD_ERRORS, scores

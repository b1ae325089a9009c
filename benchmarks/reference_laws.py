"""Every method against the tests' reference values, at a million paths."""

import warnings
from collections.abc import Iterator

import hawkesctl as hk
from benchmarks.measure import print_table
from tests.reference import GENERAL_CASES, ONE_TYPE_CASES, general_z_scores, z_scores

_PATHS = 10**6
_METHODS = ("matched", "population", "ogata", "dassios-zhao")


def _largest_z(model: hk.Model, expected: dict, **keys: object) -> str:
    """Returns the largest error of a run's statistics, in standard errors, for a table."""
    try:
        paths = hk.simulate(model, paths=_PATHS, **keys)
    except hk.InputError:  # the method does not take this model
        return "-"
    score = z_scores if "w" in expected else general_z_scores
    scores = score(paths, expected)
    return f"{max(map(abs, scores.values())):.1f}"


def _exact_rows() -> Iterator[tuple[str, ...]]:
    for seed, (name, case) in enumerate((ONE_TYPE_CASES | GENERAL_CASES).items()):
        model = hk.Model(**case["model"])
        scores = [_largest_z(model, case["exact"], method=method, seed=seed) for method in _METHODS]
        yield name, *scores


def _scheme_rows() -> Iterator[tuple[str, ...]]:
    for name, case in ONE_TYPE_CASES.items():
        model = hk.Model(**case["model"])
        scores_by_method: dict[str, list[str]] = {}
        for seed, scheme in enumerate(case.get("schemes", [])):
            method = scheme["method"]
            steps = scheme["steps"]
            expected = scheme | {"w": case["exact"]["w"]}
            z = _largest_z(model, expected, method=method, steps=steps, seed=seed)
            scores_by_method.setdefault(method, []).append(f"{steps}: {z}")
        for method, scores in scores_by_method.items():
            yield name, method, ", ".join(scores)


def run() -> None:
    warnings.simplefilter("ignore", hk.AccuracyWarning)
    print_table("Largest |z| against the exact law", ("Model", *_METHODS), _exact_rows())
    print_table(
        "Largest |z| against each scheme's own law", ("Model", "Method", "Steps: z"), _scheme_rows()
    )

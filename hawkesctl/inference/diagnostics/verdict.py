"""Turns the p-values of the time-change test into a verdict."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hawkesctl.inference.diagnostics.result import ResidualTests, TypeResult
from hawkesctl.inference.wording import list_names

# The significance level of each of the two tests, and that at which the fit is called doubtful.
# With several types, each is divided among the types and their total (Bonferroni's correction), so
# that the chance of a false alarm does not grow with the number of types.
REJECTION_LEVEL = 0.01
_DOUBTFUL_LEVEL = 0.05

# With fewer events than this, the tests have almost no power.
_FEWEST_EVENTS_FOR_POWER = 30

# The tests see only the gaps between events, and so not a silence after the last one. A silence in
# which this many events were expected has a chance of 6e-6.
_MOST_EXPECTED_AFTER_LAST_EVENT = 12.0


class Verdict(NamedTuple):
    """Whether the model is rejected, and the conclusion in words."""

    rejected: bool
    text: str


def decide_verdict(
    total: ResidualTests, by_type: Sequence[TypeResult], impossible_events: int
) -> Verdict:
    """Decides whether the events reject the model.

    Args:
        total: The tests of all types together.
        by_type: The tests of each type. It is empty unless there are several.
        impossible_events: The number of events at which the model's intensity is 0.
    """
    all_tests = [total, *by_type]
    faults = _failed_tests(all_tests)
    if impossible_events:
        faults.insert(0, f"{impossible_events:,} of the events fall where its intensity is 0")
    if faults:
        return Verdict(True, f"The model does not fit these events: {'; '.join(faults)}.")

    doubtful_level = _DOUBTFUL_LEVEL / len(all_tests)
    if total.events < _FEWEST_EVENTS_FOR_POWER:
        text = "The model is not rejected, but so few events could reject almost nothing."
    elif min(tests.smallest_pvalue for tests in all_tests) < doubtful_level:
        text = (
            f"The fit is doubtful: a p-value is below {doubtful_level:.2g}, as happens to "
            "one right model in ten."
        )
    else:
        text = "The events are consistent with the model."
    return Verdict(False, text)


def _failed_tests(all_tests: Sequence[ResidualTests]) -> list[str]:
    """Returns a phrase for each kind of test that fails, which names the types that fail it."""
    level = REJECTION_LEVEL / len(all_tests)
    most_expected = _MOST_EXPECTED_AFTER_LAST_EVENT + math.log(len(all_tests))
    expected = max(_expected_after_last_event(tests) for tests in all_tests)
    silence = (
        f"it expects {expected:,.0f} more events between the last one and T "
        "(is T the end of the record?)"
    )
    failing = {
        "the transformed gaps are not exponential": [
            tests for tests in all_tests if tests.ks_pvalue < level
        ],
        "consecutive gaps are not independent": [
            tests for tests in all_tests if tests.independence_pvalue < level
        ],
        silence: [
            tests for tests in all_tests if _expected_after_last_event(tests) > most_expected
        ],
    }
    faults = []
    for fault, failed in failing.items():
        if not failed:
            continue
        if len(all_tests) > 1:
            fault += f" (for {list_names([_name_of(tests) for tests in failed])})"
        faults.append(fault)
    return faults


def _name_of(tests: ResidualTests) -> str:
    return tests.name if isinstance(tests, TypeResult) else "all types together"


def _expected_after_last_event(tests: ResidualTests) -> float:
    if not tests.events:
        return tests.compensator
    return tests.compensator - tests.transformed[-1]

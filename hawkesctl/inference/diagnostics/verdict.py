"""Turns the p-values of a check into a verdict."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from hawkesctl.inference.diagnostics.result import TestResults
from hawkesctl.inference.wording import list_names

# The share of right models that are rejected, and the share that are at least called doubtful. Each
# is divided among the tests, and among the types and their total (Bonferroni's correction), so that
# the chance of a false alarm does not grow with their number.
_REJECTION_RATE = 0.02
_DOUBT_RATE = 0.1

# With fewer events or bins than this, the tests have almost no power.
_LEAST_SAMPLE_FOR_POWER = 30

# A silence after the last event is no gap, and a short one is no drift. A silence in which this
# many events were expected has a chance of 6e-6.
_MOST_EXPECTED_AFTER_LAST_EVENT = 12.0


class Verdict(NamedTuple):
    """Whether the model is rejected, and the conclusion in words."""

    rejected: bool
    text: str


def decide_verdict(
    all_tests: Sequence[TestResults], impossible_events: int, *, is_misrecorded: bool
) -> Verdict:
    """Decides whether the data reject the model.

    Args:
        all_tests: The tests of all types together, and then those of each of several types.
        impossible_events: The number of events at which the model's intensity is 0.
        is_misrecorded: Whether there is a warning that the data were not observed as assumed.
    """
    faults = _failed_tests(all_tests)
    if impossible_events:
        faults.insert(0, f"{impossible_events:,} of the events fall where its intensity is 0")
    if faults:
        return Verdict(True, f"The model does not fit these events: {'; '.join(faults)}.")

    if is_misrecorded:
        text = "There is no verdict: the events seem not to have been observed as the tests assume."
    elif all_tests[0].sample_size < _LEAST_SAMPLE_FOR_POWER:
        text = "The model is not rejected, but so few events could reject almost nothing."
    elif is_doubtful(all_tests):
        text = (
            f"The fit is doubtful: a p-value is below {_level(_DOUBT_RATE, all_tests):.2g}, as "
            "happens to one right model in ten."
        )
    else:
        text = "The events are consistent with the model."
    return Verdict(False, text)


def is_doubtful(all_tests: Sequence[TestResults]) -> bool:
    """Returns whether some p-value is small enough to doubt the model."""
    return min(tests.smallest_pvalue for tests in all_tests) < _level(_DOUBT_RATE, all_tests)


def _level(rate: float, all_tests: Sequence[TestResults]) -> float:
    """Returns the level of each test at which a right model fails some test at this rate."""
    return rate / sum(len(tests.pvalues) for tests in all_tests)


def _failed_tests(all_tests: Sequence[TestResults]) -> list[str]:
    """Returns a phrase for each kind of test that fails, which names the types that fail it."""
    level = _level(_REJECTION_RATE, all_tests)
    most_expected = _MOST_EXPECTED_AFTER_LAST_EVENT + math.log(len(all_tests))
    expected = max(tests.expected_after_last_event for tests in all_tests)
    silence = (
        f"it expects {expected:,.0f} more events between the last one and T "
        "(is T the end of the record?)"
    )
    names_by_fault = defaultdict(list)
    for tests in all_tests:
        faults = [fault for fault, pvalue in tests.pvalues.items() if pvalue < level]
        if tests.expected_after_last_event > most_expected:
            faults.append(silence)
        for fault in faults:
            names_by_fault[fault].append(getattr(tests, "name", None) or "all types together")

    if len(all_tests) == 1:
        return list(names_by_fault)
    return [f"{fault} (for {list_names(names)})" for fault, names in names_by_fault.items()]

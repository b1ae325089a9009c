"""Merges the warnings of runs that are compared, as in a sweep, so that each is said once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hawkesctl.engine.accuracy import Bias, run_bias
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.run_warnings import RunWarning, quick_warnings
from hawkesctl.methods.base import Tallies
from hawkesctl.runs.manifest import RunSummary

# A warning names this many of the runs that it concerns and counts the rest, to stay readable.
_MOST_NAMED_RUNS = 3


class ComparedRun(NamedTuple):
    """One of the runs that are compared.

    Attributes:
        name: What the run is called in a message.
        warnings: Its warnings. One that is not of bias may be given as its message alone.
        bias: Its bias, which is needed only if it has a warning of that kind.
    """

    name: str
    warnings: Sequence[RunWarning | str]
    bias: Bias | None = None

    @classmethod
    def from_summary(cls, name: str, summary: RunSummary) -> "ComparedRun":
        """Describes a run from the summary that this version wrote to its folder."""
        warnings = [
            RunWarning(label["kind"], message, label["array"])
            for message, label in zip(summary["warnings"], summary["warning_kinds"], strict=True)
        ]
        return cls(name, warnings, summary["bias"])

    @classmethod
    def from_plan(cls, name: str, plan: Plan, tallies: Tallies) -> "ComparedRun":
        """Describes a run in memory. Its bias is costly, and is computed only if it is needed."""
        warnings = quick_warnings(plan, tallies)
        if any(warning.kind == "bias" for warning in warnings):
            return cls(name, warnings, run_bias(plan))
        return cls(name, warnings)

    @property
    def classified_warnings(self) -> list[RunWarning]:
        """The warnings, each with a kind."""
        return [_classify(warning) for warning in self.warnings]

    @property
    def bias_warnings(self) -> list[RunWarning]:
        """The warnings of the kind "bias"."""
        return [warning for warning in self.classified_warnings if warning.kind == "bias"]


def _classify(warning: RunWarning | str) -> RunWarning:
    if isinstance(warning, RunWarning):
        return warning
    return RunWarning("model", warning)


def merge_warnings(runs: Sequence[ComparedRun]) -> list[str]:
    """Returns the messages of all the runs, each once, behind the names of the runs it concerns.

    Coarse grids are often the point of a comparison. So of the warnings of bias only the worst is
    kept, and it comes first.
    """
    names_by_message: dict[str, list[str]] = {}
    for run in runs:
        for warning in run.classified_warnings:
            if warning.kind != "bias":
                names_by_message.setdefault(warning.message, []).append(run.name)

    messages = []
    biased_runs = [run for run in runs if run.bias_warnings]
    if biased_runs:
        messages.append(_worst_bias_message(biased_runs, len(runs)))
    for message, names in names_by_message.items():
        if len(names) == len(runs):
            messages.append(message)
        else:
            messages.append(f"{_list_names(names)}: {message}")
    return messages


def _worst_bias_message(biased_runs: Sequence[ComparedRun], run_count: int) -> str:
    """Returns the warning of the most biased run's worst array, with a count of the biased runs."""
    worst_run = max(biased_runs, key=_worst_distance)
    message = f"{worst_run.name}: {_warning_of_worst_array(worst_run).message}"
    if len(biased_runs) == 1:
        return message
    return (
        f"{len(biased_runs):,} of the {run_count:,} runs are visibly biased, most of all {message}"
    )


def _worst_distance(run: ComparedRun) -> float:
    """Returns the run's greatest distance. One that could not be computed counts as infinite."""
    if run.bias is None or not run.bias["worst"]:
        return math.inf
    return run.bias["worst"]


def _warning_of_worst_array(run: ComparedRun) -> RunWarning:
    """Returns the run's warning about its worst array, or failing that its first of bias."""
    for warning in run.bias_warnings:
        if run.bias is not None and warning.array == run.bias["worst_array"]:
            return warning
    return run.bias_warnings[0]


def _list_names(names: Sequence[str]) -> str:
    listed = "; ".join(names[:_MOST_NAMED_RUNS])
    if len(names) > _MOST_NAMED_RUNS:
        return f"{listed} and {len(names) - _MOST_NAMED_RUNS:,} more"
    return listed

"""The time-change test: under the right model, Λ turns events into a Poisson process of rate 1.

Records are joined end to end in transformed time. Pooling their gaps instead would drop each
record's last, unfinished gap, and so favour short gaps. With several types, each is tested on its
own compensator. Their total is tested too, since only it shows how the types interleave.
"""

import math
from dataclasses import replace

import numpy as np

from hawkesctl.inference.data.compensator import TimeChange, time_change
from hawkesctl.inference.data.prepare import require_counted_events
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.conclusion import conclude
from hawkesctl.inference.diagnostics.drift import drift_of_events
from hawkesctl.inference.diagnostics.gap_tests import gap_tests
from hawkesctl.inference.diagnostics.recording.rounded import few_ties_warnings
from hawkesctl.inference.diagnostics.result import CheckResult, ResidualTests, TypeResult
from hawkesctl.inference.progress import PROGRESS_STEPS, Progress
from hawkesctl.model.history import History
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of

# The KS statistic of n gaps is about 1 / √n, and k zero gaps move it by k / n. So ties matter once
# their number passes this multiple of √n.
_TOLERABLE_TIES_PER_ROOT_EVENT = 0.2


def time_change_test(
    model: Model, records: EventRecords, progress: Progress | None = None
) -> CheckResult:
    """Tests the model against events that were prepared for it."""
    require_counted_events(records, "test")
    counted = records.only_counted()
    if records.record_count == 1 and len(model.history):
        # Summing the history with the events is quicker than tabulating what it leaves behind.
        records = records.with_history_of(model)
        model = model.model_copy(
            update={"history": History.of(np.empty(0), bins=model.history.bins)}
        )
    process = process_of(model)

    def report(passes_done: int) -> None:
        if progress is not None:
            passes = process.size + 1
            progress("Checking", PROGRESS_STEPS * passes_done // passes, PROGRESS_STEPS)

    report(0)
    of_all_types = time_change(process, records, counted.series)
    intensity = of_all_types.intensity  # each event's entry becomes that of its own type
    by_type = []
    if process.size > 1:
        for target, name in enumerate(process.names):
            report(target + 1)
            of_target = counted.where_type_in(np.array([target]))
            of_type = time_change(process, records, counted.series.take(of_target), target)
            intensity[of_target] = of_type.intensity
            by_type.append(TypeResult(**vars(_test_residuals(of_type)), name=name))
    report(process.size)
    total = _test_residuals(of_all_types._replace(intensity=intensity))

    impossible_events = int(np.count_nonzero(intensity == 0))
    conclusion = conclude(model, records, [total, *by_type], impossible_events)
    ties = records.tie_count
    if records.is_simulated and ties > _TOLERABLE_TIES_PER_ROOT_EVENT * math.sqrt(total.events):
        warning = (
            f"{ties:,} of the events tie with the one before, because the kernel is so singular "
            "that they are closer than a double can show. The p-values mean nothing here."
        )
        conclusion = replace(
            conclusion,
            rejected=False,
            verdict="These events cannot be tested: too many of them tie.",
            warnings=(*conclusion.warnings, warning),
        )
    elif not records.is_simulated:
        of_ties = few_ties_warnings(model, records)
        conclusion = replace(conclusion, warnings=(*conclusion.warnings, *of_ties))

    if process.has_types and process.size == 1:
        by_type.append(TypeResult(**vars(total), name=process.names[0]))
    return CheckResult(
        **vars(total),
        **vars(conclusion),
        times=counted.series.times,
        intensity=intensity,
        types=tuple(by_type),
        _records=records,
    )


def _test_residuals(at_events: TimeChange) -> ResidualTests:
    with np.errstate(divide="ignore", invalid="ignore"):
        log_likelihood = float(np.log(at_events.intensity).sum() - at_events.compensator)
    return ResidualTests(
        events=len(at_events.transformed),
        compensator=at_events.compensator,
        log_likelihood=log_likelihood,
        transformed=at_events.transformed,
        **gap_tests(at_events.transformed)._asdict(),
        **drift_of_events(at_events.transformed, at_events.compensator)._asdict(),
    )

"""The time-change test: under the right model, Λ turns events into a Poisson process of rate 1.

Records are joined end to end in transformed time. Pooling their gaps instead would drop each
record's last, unfinished gap, and so favour short gaps. With several types, each is tested on its
own compensator. Their total is tested too, since only it shows how the types interleave.
"""

import math

import numpy as np

from hawkesctl.curves.curve import MISSED_FEATURES
from hawkesctl.inference.data.compensator import TimeChange, time_change
from hawkesctl.inference.data.prepare import require_counted_events
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.gap_tests import gap_tests
from hawkesctl.inference.diagnostics.result import CheckResult, ResidualTests, TypeResult
from hawkesctl.inference.diagnostics.unseen_past import LARGEST_BIAS_FOR_VERDICT, UnseenPast
from hawkesctl.inference.diagnostics.verdict import Verdict, decide_verdict
from hawkesctl.inference.progress import PROGRESS_STEPS, Progress
from hawkesctl.model.model import Model
from hawkesctl.model.model_warnings import gap_warnings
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
    if records.record_count == 1 and model.history:
        # Summing the history with the events is quicker than tabulating what it leaves behind.
        records = records.with_history_of(model)
        model = model.model_copy(update={"history": ()})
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
    verdict = decide_verdict(total, by_type, impossible_events)
    warnings = [*records.warnings, *gap_warnings(model)]
    unseen_past = UnseenPast(model, records)
    if unseen_past.bias > LARGEST_BIAS_FOR_VERDICT and not impossible_events:
        verdict = Verdict(False, "These events cannot be tested: too much of their past is unseen.")
        warnings.append(unseen_past.warning("the p-values mean nothing, and there is no verdict"))
    ties = records.tie_count
    if ties and not records.is_simulated:
        warnings.append(
            f"{ties:,} of the events tie with the one before. Tied events do not excite each "
            "other, and their zero gaps distort the test. If the times were rounded, spread them "
            "with jitter (--jitter W, where W is the rounding step)."
        )
    elif ties > _TOLERABLE_TIES_PER_ROOT_EVENT * math.sqrt(total.events):
        verdict = Verdict(False, "These events cannot be tested: too many of them tie.")
        warnings.append(
            f"{ties:,} of the events tie with the one before, because the kernel is so singular "
            "that they are closer than a double can show. The p-values mean nothing here."
        )
    if not all(
        table.found_all_features for table in (*process.shape_tables, *process.baseline_tables)
    ):
        warnings.append(MISSED_FEATURES)

    if process.has_types and process.size == 1:
        by_type.append(TypeResult(**vars(total), name=process.names[0]))
    return CheckResult(
        **vars(total),
        rejected=verdict.rejected,
        verdict=verdict.text,
        notes=(*records.notes, "Parameters fitted to these same events flatter the p-values."),
        warnings=tuple(warnings),
        times=counted.series.times,
        intensity=intensity,
        types=tuple(by_type),
        _model=model,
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
    )

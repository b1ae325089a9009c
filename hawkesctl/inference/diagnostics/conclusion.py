"""Draws a check's conclusion from its tests, with the warnings that any kind of data can have."""

from collections.abc import Sequence

from hawkesctl.curves.curve import MISSED_FEATURES
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.recording import recording_warnings
from hawkesctl.inference.diagnostics.result import Conclusion, TestResults
from hawkesctl.inference.diagnostics.unseen_past import LARGEST_BIAS_FOR_VERDICT, UnseenPast
from hawkesctl.inference.diagnostics.verdict import Verdict, decide_verdict
from hawkesctl.model.model import Model
from hawkesctl.model.model_warnings import gap_warnings
from hawkesctl.model.process import process_of


def conclude(
    model: Model,
    records: EventRecords | CountRecords,
    all_tests: Sequence[TestResults],
    impossible_events: int,
) -> Conclusion:
    """Returns the verdict with its notes and warnings.

    Args:
        model: The model that was tested.
        records: The data.
        all_tests: The tests of all types together, and then those of each of several types.
        impossible_events: The number of events at which the model's intensity is 0.
    """
    of_recording = recording_warnings(model, records)
    verdict = decide_verdict(all_tests, impossible_events, is_misrecorded=bool(of_recording))
    warnings = [*of_recording, *records.warnings, *gap_warnings(model)]

    unseen_past = UnseenPast(model, records)
    if unseen_past.bias > LARGEST_BIAS_FOR_VERDICT and not impossible_events:
        verdict = Verdict(False, "These events cannot be tested: too much of their past is unseen.")
        warnings.append(unseen_past.warning("the p-values mean nothing, and there is no verdict"))
    process = process_of(model)
    if not all(
        table.found_all_features for table in (*process.shape_tables, *process.baseline_tables)
    ):
        warnings.append(MISSED_FEATURES)
    return Conclusion(
        rejected=verdict.rejected,
        verdict=verdict.text,
        notes=(*records.notes, "Parameters fitted to these same events flatter the p-values."),
        warnings=tuple(dict.fromkeys(warnings)),
        clock=records.observation.clock or model.clock,
        _model=model,
    )

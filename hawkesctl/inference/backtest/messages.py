"""The notes and the warnings of a backtest. Each is given once, for all the cuts it concerns."""

from collections.abc import Sequence
from typing import NamedTuple

from hawkesctl.errors import InputError
from hawkesctl.inference.backtest.held_out import records_for
from hawkesctl.inference.backtest.models import Models
from hawkesctl.inference.backtest.one_cut import Outcome, Place, rounding_of
from hawkesctl.inference.backtest.result import Cut
from hawkesctl.inference.backtest.splits import Splitter
from hawkesctl.inference.diagnostics.recording import recording_warnings
from hawkesctl.inference.results.fit import Fit
from hawkesctl.readers.clock import date_text
from hawkesctl.readers.wording import counted

_MOST_PLACES_NAMED = 3
# Stopping fewer of a cut's paths than this moves its score only if they would have run very far.
_SHARE_STOPPED_FOR_WARNING = 0.05


class Refusal(NamedTuple):
    """A cut at which no forecast could be made, and the reason."""

    place: Place
    error: InputError


def name_places(places: Sequence[Place]) -> str:
    """Returns the dates or the times of some cuts, or of the first few."""
    names = [
        f"{place.time:g}" if place.date is None else date_text(place.date.replace(microsecond=0))
        for place in places[:_MOST_PLACES_NAMED]
    ]
    if len(places) > _MOST_PLACES_NAMED:
        names.append("...")
    return ", ".join(names)


def data_messages(splitter: Splitter, models: Models, last: Fit) -> tuple[list[str], list[str]]:
    """Returns the notes and the warnings on the whole of the data, as the last fit sees them."""
    data = splitter.data
    # The fitted history may include the early events of the data, which must not count twice.
    history = last._likelihood.space.base_model.history
    model = last.model.model_copy(update={"T": splitter.end, "history": history})
    rounding = rounding_of(last, data, models)
    records = records_for(model, data, rounding, models.seed)
    warnings = [*recording_warnings(model, records), *rounding.warnings, *data.warnings]
    return list(records.notes), warnings


def notes_on_cuts(
    outcomes: Sequence[Outcome],
    unwatched: Sequence[Place],
    refusals: Sequence[Refusal],
    independent: float,
) -> list[str]:
    """Returns the notes on which cuts and which events were left out, and on overlaps."""
    notes = []
    if unwatched:
        notes.append(
            f"Left out {counted(len(unwatched), 'cut')} whose window was not watched throughout: "
            f"{name_places(unwatched)}."
        )
    if refusals:
        reason = str(refusals[-1].error).splitlines()[0]
        places = name_places([refusal.place for refusal in refusals])
        notes.append(
            f"Left out {counted(len(refusals), 'cut')} where the fit or its forecast was refused: "
            f"{places}. At the last: {reason}"
        )
    if independent < len(outcomes):
        notes.append(
            f"The {len(outcomes):,} windows overlap, so the verdict counts them as "
            f"{independent:.1f} separate ones."
        )
    left_out = sum(outcome.held_out.left_out for outcome in outcomes)
    if left_out:
        notes.append(
            "Events in the windows whose type the fit at their cut lacks, or whose mark is below "
            f"its min, are neither forecast nor counted: {left_out:,}."
        )
    above_max = sum(outcome.held_out.has_mark_above_max for outcome in outcomes)
    if above_max:
        notes.append(
            f"In {counted(above_max, 'window')} a mark was above the max of the fit at the cut, so "
            "no path could have had it. Give a higher marks.max to allow for such marks."
        )
    return notes


def warnings_on_forecasts(cuts: Sequence[Cut]) -> list[str]:
    """Returns the warnings on posteriors that did not converge, and on stopped paths."""
    warnings = []
    all_cuts = counted(len(cuts), "cut")
    unconverged = sum(not cut.converged for cut in cuts)
    if unconverged:
        warnings.append(
            f"The posterior did not converge at {unconverged:,} of the {all_cuts}, whose "
            "intervals may be off. Give some parameters a value, or fit a simpler model."
        )
    bounded = [cut for cut in cuts if cut.lower_bounds or cut.stopped >= _SHARE_STOPPED_FOR_WARNING]
    if bounded:
        most_stopped = max(cut.stopped for cut in cuts)
        warnings.append(
            f"max_events stopped up to {most_stopped:.1%} of the paths. So at {len(bounded):,} of "
            f"the {all_cuts} the highest quantiles are only lower bounds, as is "
            "the score. Raise max_events, or shorten the horizon."
        )
    return warnings

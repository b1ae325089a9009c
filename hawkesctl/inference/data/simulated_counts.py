"""Counts simulated from a model, which show what the likelihood's approximation does to it.

The likelihood of counts puts each event anywhere in its bin with equal chance. In truth children
come after their parents, and events crowd towards a busy neighbouring bin. These counts come from
the model in continuous time, or from a grid much finer than the bins, and so have such effects.
"""

import numpy as np

from hawkesctl.engine.paths import draw_all_blocks
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import Threads
from hawkesctl.errors import InputError
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.window import Window
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of

_SEED = 0  # fixed, so that a fit does not depend on chance

# There are this many simulated records for each observed one, which gives a sampling error of under
# a fifth of the observed one's. A grid scheme draws so many paths in the time of one.
_COPIES = 32
# Fewer or shorter records are simulated if their bins, over all types, would be more than this.
_MOST_BINS = 2**19

_CELLS_PER_BIN = 8  # the grid's own error is about 1 / 8² of the effect that it is to show

# With several types the grid scheme is slow to set up, so up to this many events are drawn exactly.
_MOST_EXACT_EVENTS = 2e7


def simulate_like(model: Model, observed: CountRecords) -> CountRecords | None:
    """Returns many records with the observed ones' bins, or None if the model cannot be simulated.

    They follow the model's own history, and not any that the observed bins have. If the observed
    records are very long, the simulated ones are as their first part.
    """
    process = process_of(model)
    zero = -int(observed.first_bins[0])
    most_bins = _MOST_BINS // process.size
    bin_count = min(observed.bins_per_record - zero, max(most_bins // _COPIES, 1))
    path_count = max(min(_COPIES * observed.record_count, most_bins // bin_count), 1)
    end = bin_count * observed.width

    watched_bins = np.count_nonzero(observed.watched)
    likely_events = observed.event_count * path_count * bin_count / watched_bins
    is_subcritical = process.truncated_branching_matrix.sum(axis=0).max() < 1
    if process.size > 1 and likely_events < _MOST_EXACT_EVENTS and is_subcritical:
        settings = Settings(method="population", steps=bin_count, paths=path_count, save=("N",))
    else:
        settings = Settings(
            method="matched",
            steps=bin_count,
            substeps=_CELLS_PER_BIN,
            paths=path_count,
            save=("N",),
        )
    # The baselines include what the history adds. The marks have no impact, and so do not matter.
    g0 = process.baselines if process.has_types else process.baselines[0]
    try:
        plan = make_plan(Model(kernel=model.kernel, g0=g0, T=end), settings, _SEED)
        arrays, _ = draw_all_blocks(plan, Threads(1))
    except InputError:
        return None

    cumulative = arrays["N"].reshape(path_count, bin_count + 1, process.size)
    counts = np.moveaxis(np.diff(cumulative, axis=1), 2, 0).astype(float, order="C")
    copied_records = np.arange(path_count) % observed.record_count
    watched = observed.watched[copied_records, zero : zero + bin_count]
    simulated = CountRecords(counts, observed.width, np.zeros(1, int), watched, Window.whole(end))
    return simulated if simulated.occupied.any() else None

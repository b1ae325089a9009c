"""Simulated paths in memory: `Paths`, and the joining of a run's blocks into it."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers, Mask, offsets_of
from hawkesctl.engine.accuracy import Bias, compute_bias
from hawkesctl.engine.plan import Plan, ResolvedConfig
from hawkesctl.engine.run_warnings import quick_warnings
from hawkesctl.engine.sizes import likely_events, require_memory
from hawkesctl.engine.workers import Workers
from hawkesctl.methods.base import EVENT_ARRAYS, Block, Tallies, add_tallies
from hawkesctl.model.model import Model

# An array of events that is full grows to this many times what it needs, so it is seldom copied.
_GROWTH = 1.5


def _no_bias() -> None:
    return None


@dataclass(frozen=True, eq=False)
class Paths:
    """The arrays of one run, with None for those that were not saved.

    When the model's `g0` is a list, the arrays at T and on the grid have a last axis of types.

    Attributes:
        model: The model that was asked for.
        config: The resolved config, with the method, steps and seed that were used.
        warnings: The messages of whatever may be less accurate than it looks.
        N_T: Each path's count of events at T, in the shape (paths,).
        Lambda_T: Each path's compensator at T, in the same shape.
        S_T: Each path's sum of marks at T, in the same shape.
        t: The times of the grid, in the shape (steps + 1,).
        N: The count at each time of the grid, in the shape (paths, steps + 1).
        Lambda: The compensator, in the same shape.
        S: The sum of marks, in the same shape.
        intensity: The intensity due to the baseline and to strictly earlier events, likewise.
        event_times: The times of all events, path after path, and sorted within each.
        event_offsets: Path i's events are `event_times[event_offsets[i]:event_offsets[i + 1]]`.
        event_types: The index of each event's type.
        event_marks: Each event's mark.
        event_parents: The index of each event's parent within its path. It is −1 for an immigrant,
            and −2 for the offspring of an event before time 0.
        factors_error: With `factors`, ∫|K − K_m| over ∫K, on [0, T].
        draw: With `draws`, the row that each path used, in the shape (paths,).
        stopped: With `max_events`, whether each path reached it, in the same shape.
    """

    model: Model
    config: ResolvedConfig = field(repr=False)
    warnings: tuple[str, ...]
    N_T: Integers
    # `Any` in place of `None`, so that a type checker lets users index what they have saved.
    Lambda_T: Floats | Any = None
    t: Floats | Any = None
    N: Integers | Any = None
    Lambda: Floats | Any = None
    intensity: Floats | Any = None
    event_times: Floats | Any = None
    event_offsets: Integers | Any = None
    factors_error: float | None = None
    S_T: Floats | Any = None
    S: Floats | Any = None
    event_types: Integers | Any = None
    event_marks: Floats | Any = None
    event_parents: Integers | Any = None
    draw: Integers | Any = None
    stopped: Mask | Any = None
    _find_bias: Callable[[], Bias | None] = field(default=_no_bias, repr=False)

    @cached_property
    def bias(self) -> Bias | Any:
        """The run's distance from the exact law, as a dict, or None if the run is exact.

        It is computed when it is first asked for, and has the keys of a run folder's `bias`.
        """
        return self._find_bias()


def simulate_in_memory(plan: Plan, workers: Workers) -> Paths:
    """Runs the plan, and returns all its paths."""
    arrays, tallies = draw_all_blocks(plan, workers)
    return as_paths(plan, arrays, tallies)


def draw_all_blocks(plan: Plan, workers: Workers) -> tuple[Arrays, Tallies]:
    """Draws every block, and returns the whole arrays and the sum of the blocks' tallies."""
    require_memory(plan, keeps_all_paths=True)
    with closing(workers.blocks(plan)) as blocks:
        run = next(blocks) if plan.block_count == 1 else _join_blocks(plan, blocks)
    if "event_times" in run.arrays:
        counts = run.arrays["N_T"]
        events_by_path = counts if counts.ndim == 1 else counts.sum(axis=1)
        run.arrays["event_offsets"] = offsets_of(events_by_path)
    return run.arrays, run.tallies


def as_paths(plan: Plan, arrays: Arrays, tallies: Tallies) -> Paths:
    """Returns the results of `draw_all_blocks` as users get them, with config and warnings."""
    messages = [warning.message for warning in quick_warnings(plan, tallies)]
    return Paths(
        plan.model,
        plan.config,
        tuple(messages),
        t=plan.grid_times,
        factors_error=plan.facts.get("factors_error"),
        _find_bias=partial(compute_bias, plan.model, plan.settings, plan.choice),
        **arrays,
    )


def _join_blocks(plan: Plan, blocks: Iterable[Block]) -> Block:
    """Copies each block into whole arrays as it comes, so that the run is never held twice."""
    arrays: Arrays = {}
    filled_rows: Counter[str] = Counter()
    tallies: Tallies = {}
    for block in blocks:
        add_tallies(tallies, block.tallies)
        for name, rows in block.arrays.items():
            start = filled_rows[name]
            stop = start + len(rows)
            if name not in arrays:
                arrays[name] = _enlarge(plan, name, rows[:0], stop)
            elif stop > len(arrays[name]):
                arrays[name] = _enlarge(plan, name, arrays[name][:start], stop)
            arrays[name][start:stop] = rows
            filled_rows[name] = stop
    trimmed = {name: array[: filled_rows[name]] for name, array in arrays.items()}
    return Block(trimmed, tallies)


def _enlarge(plan: Plan, name: str, filled: np.ndarray, needed_rows: int) -> np.ndarray:
    """Returns an array that starts with the rows of `filled`, and has room for the rest of the run.

    Memory that is never written costs nothing, so events get more room than they should need.
    """
    rows = plan.settings.paths
    if name in EVENT_ARRAYS:
        rows = int(max(likely_events(plan, plan.settings.paths), _GROWTH * needed_rows))
    larger = np.empty((rows, *filled.shape[1:]), filled.dtype)
    larger[: len(filled)] = filled
    return larger

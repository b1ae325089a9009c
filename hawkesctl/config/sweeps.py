"""Gathers a config's sweeps and overrides into one list of edits, in the order they apply.

A sweep is a list under `sweep`, as in `sweep: {kernel.c: [1, 2]}`, or a list given directly to one
of a few settings, as in `steps: [10, 20]`. Either form may be in the file or in an override.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any

from hawkesctl import limits
from hawkesctl.config.edits import Edit, parse_override
from hawkesctl.config.locations import ConfigSource, LocatedError
from hawkesctl.key_paths import KeyPath, key_path, starts_with

_KEYS_SWEPT_BY_A_LIST = ("method", "steps", "substeps", "seed")
# Every pair of swept keys is compared, so their number must be bounded.
_MAX_SWEPT_KEYS = 1000
_HOW_TO_SWEEP = "Write it like sweep: {kernel.c: [1, 2, 4]}."


def gather_edits(
    source: ConfigSource, overrides: Sequence[str], unsweepable_keys: Collection[str]
) -> list[Edit]:
    """Returns the file's sweeps and then the overrides, less those that a later one replaces.

    Args:
        source: The config file. Its own `edits` are not used.
        overrides: The key=value words of the command line, in order.
        unsweepable_keys: The top-level keys that cannot be swept.

    Raises:
        InputError: If an override or a sweep is malformed, or there would be too many runs.
    """
    edits: list[Edit] = []
    for key, value in source.document.value.items():
        edits.extend(_find_sweeps((key,), value, override=None))
    _require_no_overlap(edits, source)
    for override in overrides:
        edits = _add_override(edits, override, source)

    sweeps = [edit for edit in edits if edit.swept]
    for sweep in sweeps:
        _require_valid_sweep(sweep, source, unsweepable_keys)
    run_count = math.prod(len(sweep.values) for sweep in sweeps)
    if run_count > limits.SWEEP_RUNS:
        raise _edit_error(
            sweeps[-1],
            source,
            f"brings the sweep to {run_count:,} runs, past the limit of {limits.SWEEP_RUNS:,}.\n"
            "Sweep fewer values, or split the config.",
        )
    return edits


def repeated_value_error(sweep: Edit, value: Any, source: ConfigSource) -> LocatedError:
    """Returns the error for a sweep that has the same value twice."""
    return _edit_error(sweep, source, f"lists {value!r:.60} twice.\nGive each value once.")


def _add_override(edits: list[Edit], override: str, source: ConfigSource) -> list[Edit]:
    """Returns the edits that the override leaves standing, followed by its own."""
    path, value = parse_override(override)
    new_edits = list(_find_sweeps(path, value, override))
    _require_no_overlap(new_edits, source)
    if path[0] == "sweep":
        # Setting `sweep`, or a key under it, discards what was there. Null does only that.
        edits = [edit for edit in edits if not _is_under_sweep_key(edit, path[1:])]
        if value is None:
            return edits
    elif not new_edits:
        new_edits = [Edit(path, [value], override=override)]

    standing = []
    for edit in edits:
        if not any(new_edit.replaces(edit) for new_edit in new_edits):
            standing.append(edit)
    return standing + new_edits


def _find_sweeps(written_at: KeyPath, value: Any, override: str | None) -> Iterator[Edit]:
    """Yields the sweeps in `value`, which the file or an override gives to the key `written_at`.

    A malformed sweep is yielded too, with no values or an empty key. It is refused later, unless
    an override replaces it.
    """
    is_top_level = len(written_at) == 1
    if written_at[0] != "sweep":
        if is_top_level and written_at[0] in _KEYS_SWEPT_BY_A_LIST and isinstance(value, list):
            yield Edit(written_at, value, swept=True, override=override, written_at=written_at)
    elif isinstance(value, dict):
        for key, entry in value.items():
            yield from _find_sweeps((*written_at, key), entry, override)
    elif value is not None or not is_top_level:  # an empty `sweep:` is simply no sweep
        path = key_path(".".join(written_at[1:]))
        values = value if isinstance(value, list) else []
        yield Edit(path, values, swept=True, override=override, written_at=written_at)


def _is_under_sweep_key(edit: Edit, prefix: KeyPath) -> bool:
    """Returns whether the edit was written under `sweep`, for the key `prefix` or one below."""
    return starts_with(edit.written_at, ("sweep",)) and starts_with(edit.path, prefix)


def _require_no_overlap(sweeps: Sequence[Edit], source: ConfigSource) -> None:
    """Refuses sweeps that were written together, if one would replace another."""
    if len(sweeps) > _MAX_SWEPT_KEYS:
        message = f"is one of over {_MAX_SWEPT_KEYS:,} swept keys.\nSweep fewer."
        raise _edit_error(sweeps[-1], source, message)
    for index, sweep in enumerate(sweeps):
        for earlier in sweeps[:index]:
            if sweep.replaces(earlier):
                location = source.location_of_edit(earlier)
                cause = f"is swept twice: here, and as {earlier.key} ({location})."
                raise _edit_error(sweep, source, f"{cause}\nKeep one of them.")


def _require_valid_sweep(
    sweep: Edit, source: ConfigSource, unsweepable_keys: Collection[str]
) -> None:
    """Refuses a sweep unless it gives one or more distinct values to a key that can be swept."""
    if "" in sweep.path:
        location = source.location_of_edit(sweep)
        message = f"{location}: sweep: must map dotted keys to lists.\n{_HOW_TO_SWEEP}"
        raise LocatedError(message, "sweep")
    if sweep.path[0] in ("sweep", *unsweepable_keys):
        message = "cannot be swept.\nSweep keys of the model or the settings."
        raise _edit_error(sweep, source, message)
    if not sweep.values:
        cure = _HOW_TO_SWEEP if sweep.written_at[0] == "sweep" else "Give a value."
        raise _edit_error(sweep, source, f"needs a list of one or more values to sweep.\n{cure}")

    seen = set()
    for value in sweep.values:
        hashable = _as_hashable(value)
        if hashable in seen:
            raise repeated_value_error(sweep, value, source)
        seen.add(hashable)


def _as_hashable(value: Any) -> Hashable:
    if isinstance(value, dict):
        return frozenset((key, _as_hashable(entry)) for key, entry in value.items())
    if isinstance(value, list):
        return tuple(map(_as_hashable, value))
    return value


def _edit_error(edit: Edit, source: ConfigSource, message: str) -> LocatedError:
    """Returns an error that starts with the edit's location and key."""
    return LocatedError(f"{source.location_of_edit(edit)}: {edit.key}: {message}", edit.key)

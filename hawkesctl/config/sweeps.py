"""Gathers a config's sweeps and overrides into one list of edits, in the order they apply."""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any

from hawkesctl import limits
from hawkesctl.config.edits import LISTED_KEYS, Edit, KeyPath, key_path, parse_override
from hawkesctl.config.places import PlacedError, Places

_EXAMPLE = "sweep: {kernel.c: [1, 2, 4]}"


def gather_edits(places: Places, overrides: Sequence[str], fixed: Collection[str]) -> list[Edit]:
    """`fixed` names the top-level keys that cannot be swept."""
    edits: list[Edit] = []
    for key, value in places.document.value.items():
        edits += _sweeps_under((key,), value, None)
    _refuse_overlaps(edits, places)
    for text in overrides:
        path, value = parse_override(text)
        added = list(_sweeps_under(path, value, text))
        _refuse_overlaps(added, places)
        if path[0] == "sweep":
            edits = [edit for edit in edits if not _is_in_sweep(edit, path[1:])]
            added = [edit for edit in added if value is not None]
        elif not added:
            added = [Edit(path, [value], override=text)]
        edits = [edit for edit in edits if not any(new.replaces(edit) for new in added)] + added
    sweeps = [edit for edit in edits if edit.swept]
    for edit in sweeps:
        _check_sweep(edit, places, fixed)
    runs = math.prod(len(edit.values) for edit in sweeps)
    if runs > limits.SWEEP_RUNS:
        raise _error(
            sweeps[-1],
            places,
            f"brings the sweep to {runs:,} runs, past the limit of {limits.SWEEP_RUNS:,}.\n"
            "Sweep fewer values, or split the config.",
        )
    return edits


def repeated_value(edit: Edit, value: Any, places: Places) -> PlacedError:
    return _error(edit, places, f"lists {value!r:.60} twice.\nGive each value once.")


def _sweeps_under(written_at: KeyPath, value: Any, override: str | None) -> Iterator[Edit]:
    if written_at[0] != "sweep":
        if len(written_at) == 1 and written_at[0] in LISTED_KEYS and isinstance(value, list):
            yield Edit(written_at, value, True, override, written_at)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _sweeps_under((*written_at, key), inner, override)
    elif value is not None or len(written_at) > 1:
        values = value if isinstance(value, list) else []
        yield Edit(key_path(".".join(written_at[1:])), values, True, override, written_at)


def _is_in_sweep(edit: Edit, start: KeyPath) -> bool:
    return edit.written_at[:1] == ("sweep",) and edit.path[: len(start)] == start


def _refuse_overlaps(edits: Sequence[Edit], places: Places) -> None:
    # Pairs are compared, so their number is bounded first.
    if len(edits) > 1000:
        raise _error(edits[-1], places, "is one of over 1,000 swept keys.\nSweep fewer.")
    for count, edit in enumerate(edits):
        for earlier in filter(edit.replaces, edits[:count]):
            raise _error(
                edit,
                places,
                f"is swept twice: here, and as {earlier.key} ({places.of_edit(earlier)}).\n"
                "Keep one of them.",
            )


def _check_sweep(edit: Edit, places: Places, fixed: Collection[str]) -> None:
    if not all(edit.path):
        raise PlacedError(
            f"{places.of_edit(edit)}: sweep: must map dotted keys to lists.\n"
            f"Write it like {_EXAMPLE}.",
            "sweep",
        )
    if edit.path[0] in ("sweep", *fixed):
        raise _error(edit, places, "cannot be swept.\nSweep keys of the model or the settings.")
    if not edit.values:
        cure = f"Write it like {_EXAMPLE}." if edit.written_at[0] == "sweep" else "Give a value."
        raise _error(edit, places, f"needs a list of one or more values to sweep.\n{cure}")
    seen = set()
    for value in edit.values:
        if (frozen := _frozen(value)) in seen:
            raise repeated_value(edit, value, places)
        seen.add(frozen)


def _frozen(value: Any) -> Hashable:
    if isinstance(value, dict):
        return frozenset((key, _frozen(inner)) for key, inner in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _error(edit: Edit, places: Places, message: str) -> PlacedError:
    return PlacedError(f"{places.of_edit(edit)}: {edit.key}: {message}", edit.key)

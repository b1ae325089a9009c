"""Small pieces of the notes, warnings and errors of `check` and `fit`."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

_MOST_NAMES_LISTED = 6  # more would bury the rest of a message


def list_names(names: Sequence[Any] | NDArray[Any]) -> str:
    """Returns the names with commas between them, and only a count of those past the first few."""
    text = ", ".join(str(name) for name in names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        text += f" and {len(names) - _MOST_NAMES_LISTED:,} more"
    return text

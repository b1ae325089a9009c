"""`Draws`, the value of the setting `draws`: a column of numbers for each dotted key."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import ALTERNATIVE_KEYS, real_number
from hawkesctl.key_paths import key_path

if TYPE_CHECKING:
    from hawkesctl.readers.draws_file import FileRows

# The keys of `draws` that are no columns, but say which file has them and how to read it.
FILE_KEYS = ("file", "delimiter")
_EXAMPLE = "{g0: [1, 2, 3], kernel.b: [4, 4, 5]}"


@dataclass(frozen=True, eq=False)
class Draws:
    """Values for some of a model's parameters, with a row for each model. Get one from `as_draws`.

    Two are equal if their columns are. Only a model can tell whether the keys and values are valid.

    Attributes:
        columns: Finite numbers by dotted key. The arrays have one length, and cannot be changed.
        file_rows: Where each row lies in the file that it was read from, if there is one.
    """

    columns: dict[str, Floats]
    file_rows: "FileRows | None" = None

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(next(iter(self.columns.values())))

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(repr(list(self.columns)).encode())
        for column in self.columns.values():
            digest.update(column.data)
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Draws) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Draws({self.rows:,} rows of {', '.join(self.columns)})"

    def as_config(self) -> dict[str, list[float]]:
        """Returns the columns as a config spells them."""
        return {key: column.tolist() for key, column in self.columns.items()}

    def as_outline(self) -> dict[str, Any]:
        """Returns what tells these draws from others, for a file that need not repeat them."""
        return {"rows": self.rows, "keys": list(self.columns), "sha256": self._digest.hex()}

    def with_constants(self, constants: Mapping[str, float]) -> "Draws":
        """Returns the draws with further columns, each of which has one value in every row."""
        added = {key: _read_only(np.full(self.rows, value)) for key, value in constants.items()}
        columns = self.columns | added
        _require_rectangle(columns)  # A stored config has these columns too, and must load.
        return replace(self, columns=columns)

    def row_error(self, row: int, message: str) -> InputError:
        """Returns the error for one row. The message starts with the key at fault."""
        return _row_error(row, message, self.file_rows)


def alternative_key(key: str) -> str | None:
    """Returns the dotted key that gives the same parameter in another way, if there is one."""
    parent, _, name = key.rpartition(".")
    return f"{parent}.{ALTERNATIVE_KEYS[name]}" if name in ALTERNATIVE_KEYS else None


def one_model_refusal(command: str) -> InputError:
    """Returns the error of a command that cannot take a config with draws."""
    return refusal(
        "draws",
        f"{command} takes one model, and draws give one for each row.\n"
        "Add draws=null to take the model as it is written, and set a row's values by overrides.",
    )


def as_draws(value: Any) -> Draws:
    """Returns the draws of a mapping from keys to lists, of a data frame, or of a file.

    A file is given as the mapping's `file`. Any column beside it replaces the file's column of
    that key, or drops it if it is None.

    Raises:
        InputError: If the columns are not lists of finite numbers, all of one length.
    """
    if isinstance(value, Draws):
        return value
    if isinstance(value, Mapping) and "file" in value:
        draws = _draws_of_file(value)
    else:
        draws = Draws(_as_columns(_named_columns(value)))
    _require_rectangle(draws.columns)
    return draws


def _as_columns(named_columns: Iterable[tuple[str, Any]]) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for name, entries in named_columns:
        key = ".".join(key_path(name))
        if key in columns:
            raise refusal("draws", f"has two columns for {key}.\nRemove one of them.")
        columns[key] = _as_column(key, entries)
    return columns


def _draws_of_file(keys: Mapping[str, Any]) -> Draws:
    from hawkesctl.readers.draws_file import read_draws  # The readers are slow to import.

    file = keys["file"]
    if not isinstance(file, str | os.PathLike):
        cure = "Write it as draws: {file: draws.csv}."
        raise refusal("draws.file", f"must be the name of a file, not {file!r:.60}.\n{cure}")
    try:
        named_columns, file_rows = read_draws(os.path.expanduser(file), keys.get("delimiter"))
    except InputError as error:
        raise InputError(f"draws: {error}", "draws.file") from None

    columns = _as_columns(named_columns)
    other_keys = {name: value for name, value in keys.items() if name not in FILE_KEYS}
    for name, entries in _named_columns(other_keys):
        key = ".".join(key_path(name))
        if entries is not None:
            columns[key] = _as_column(key, entries)
            columns.pop(alternative_key(key) or "", None)
        elif columns.pop(key, None) is None:
            listing = f"It has {', '.join(columns):.200}."
            raise refusal("draws", f"{file_rows.name} has no column {key} to drop.\n{listing}")
    return Draws(columns, file_rows)


def _named_columns(value: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yields each column with its name. The keys of nested mappings are joined with dots."""
    if isinstance(value, Mapping):
        names = list(value)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        names = list(value.dtype.names)
    elif hasattr(value, "columns"):  # a table of PyArrow, Polars or pandas
        names = list(getattr(value, "column_names", value.columns))
    else:
        raise refusal(
            "draws",
            f"must map keys to lists, not be {value!r:.60}.\nWrite them as {_EXAMPLE}, "
            "or name a file as {file: draws.csv}.",
        )
    for name in names:
        if isinstance(value[name], Mapping):
            yield from _named_columns(value[name], f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value[name]


def _as_column(key: str, entries: Any) -> Floats:
    """Returns a copy of the entries as doubles, or names the first that is no finite number."""
    if isinstance(entries, list | tuple):
        is_numeric = set(map(type, entries)) <= {float, np.float64}
    else:
        if entries is None:
            raise refusal("draws", f"{key} has no values.\nGive it a list, or check its spelling.")
        if np.ndim(entries) != 1:
            raise refusal(
                "draws",
                f"{key} must be a list with a number for each row, not {entries!r:.60}.\n"
                "Set a parameter that does not vary in the model itself.",
            )
        entries = np.asarray(entries)
        is_numeric = entries.dtype.kind in "iuf"
    if is_numeric:
        column = np.array(entries, dtype=float)
        if np.isfinite(column).all():
            return _read_only(column)

    if isinstance(entries, np.ndarray):
        entries = entries.tolist()
    column = np.empty(len(entries))
    for row, entry in enumerate(entries):
        try:
            column[row] = real_number(entry)
        except ValueError as error:
            raise _row_error(row, f"{key}: {error}.") from None
    return _read_only(column)


def _read_only(column: Floats) -> Floats:
    column.flags.writeable = False
    return column


def _require_rectangle(columns: Mapping[str, Floats]) -> None:
    if not columns:
        raise refusal("draws", f"has no keys.\nWrite them as {_EXAMPLE}, or remove draws.")
    first_key, *other_keys = columns
    rows = len(columns[first_key])
    for key in other_keys:
        if len(columns[key]) != rows:
            raise refusal(
                "draws",
                f"{first_key} has {rows:,} rows, and {key} has {len(columns[key]):,}.\n"
                "Give every key one value for each model.",
            )
    if rows == 0:
        raise refusal("draws", "has no rows.\nGive every key one value for each model.")
    if rows > limits.DRAW_ROWS or rows * len(columns) > limits.DRAW_VALUES:
        raise refusal(
            "draws",
            f"has {rows:,} rows of {len(columns):,}, past the limit of {limits.DRAW_ROWS:,} rows "
            f"and {limits.DRAW_VALUES:,} numbers.\nSplit them over several runs.",
        )


def _row_error(row: int, message: str, file_rows: "FileRows | None" = None) -> InputError:
    if "\n" not in message:
        message += "\nCorrect that row, or remove it."
    place = f"row {row} (counted from 0)"
    if file_rows is not None:
        place = f"{file_rows.name}, row {file_rows.rows[row]} (draw {row}, counted from 0)"
    return refusal("draws", f"{place}: {message}")

"""Writes a config that reads back exactly, with this package or with plain PyYAML.

A value stays on one line, in brackets, if it fits. A longer list of scalars, or of rows of counts,
fills its lines, so that a history or a table does not take a line for each number. Anything else is
an indented block.
"""

import numbers
import os
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

_LINE_WIDTH = 100
_INDENT = "  "
_SEPARATOR = ", "
# An entry takes at least a character and a separator, so more than this cannot fit on one line.
# Checking that first saves formatting a long list twice.
_MAX_INLINE_ENTRIES = _LINE_WIDTH // (1 + len(_SEPARATOR))

_SAFE_WITHOUT_QUOTES = re.compile(r"[A-Za-z_][A-Za-z0-9_./-]*")
# Without quotes, PyYAML reads these words as null or as booleans.
_RESERVED_WORDS = {"null", "true", "false", "yes", "no", "on", "off"}
_NON_FINITE_SPELLINGS = {"nan": ".nan", "inf": ".inf", "-inf": "-.inf"}


def dump_yaml(mapping: Mapping[str, Any]) -> str:
    """Returns the mapping as YAML text.

    Raises:
        TypeError: If it holds anything but mappings, lists, tuples, arrays, numbers, booleans,
            text, file paths and None.
    """
    if not mapping:
        return "{}\n"
    return "\n".join(_mapping_lines(mapping, indent="")) + "\n"


def _mapping_lines(mapping: Mapping[str, Any], indent: str) -> Iterator[str]:
    """Yields the lines of a mapping, with each key at the start of a line."""
    for key, value in mapping.items():
        prefix = f"{indent}{_format_text(str(key))}:"
        yield from _entry_lines(prefix, _as_builtin(value), indent + _INDENT)


def _entry_lines(prefix: str, value: Any, indent: str) -> Iterator[str]:
    """Yields the lines of one entry of a mapping or a list.

    Args:
        prefix: What comes before the value on its first line: an indented key or dash.
        value: The entry's value.
        indent: The indent of any further lines.
    """
    inline = _format_inline(value)
    can_be_split = isinstance(value, Mapping | list) and len(value) > 0
    if inline is not None and (len(prefix) + len(inline) < _LINE_WIDTH or not can_be_split):
        yield f"{prefix} {inline}"
    elif isinstance(value, Mapping):
        yield prefix
        yield from _mapping_lines(value, indent)
    elif set(map(type, value)) == {float}:
        yield from _filled_lines(prefix, _format_floats(value), indent)
    elif all(isinstance(item, float | int | str) for item in value):
        yield from _filled_lines(prefix, list(map(_format_scalar, value)), indent)
    elif _are_rows_of_counts(value):
        yield from _filled_lines(prefix, list(map(str, value)), indent)
    else:
        yield prefix
        for item in value:
            yield from _entry_lines(f"{indent}-", _as_builtin(item), indent + _INDENT)


def _are_rows_of_counts(rows: list[Any]) -> bool:
    """Returns whether these are many lists of integers, which Python spells as YAML does."""
    if len(rows) <= _MAX_INLINE_ENTRIES or set(map(type, rows)) != {list}:
        return False
    return set(map(type, chain.from_iterable(rows))) == {int}


def _filled_lines(prefix: str, words: list[str], indent: str) -> Iterator[str]:
    """Yields a list in brackets, with as many entries on each line as fit on average."""
    yield f"{prefix} ["
    mean_length = sum(map(len, words)) // len(words)
    words_per_line = max(_LINE_WIDTH // (mean_length + len(_SEPARATOR)), 1)
    for start in range(0, len(words), words_per_line):
        yield f"{indent}{_SEPARATOR.join(words[start : start + words_per_line])},"
    yield f"{indent}]"


def _as_builtin(value: Any) -> Any:
    """Returns NumPy's arrays and scalars, and tuples, as Python's lists and scalars."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _format_inline(value: Any) -> str | None:
    """Returns the value on one line, or None if it or a part of it has too many entries."""
    if not isinstance(value, Mapping | list):
        return _format_scalar(value)
    if len(value) > _MAX_INLINE_ENTRIES:
        return None

    entries = value if isinstance(value, list) else value.values()
    texts = []
    for entry in entries:
        text = _format_inline(_as_builtin(entry))
        if text is None:
            return None
        texts.append(text)
    if isinstance(value, list):
        return "[" + _SEPARATOR.join(texts) + "]"
    pairs = [f"{_format_text(str(key))}: {text}" for key, text in zip(value, texts, strict=True)]
    return "{" + _SEPARATOR.join(pairs) + "}"


def _format_floats(values: list[float]) -> list[str]:
    """Returns `_format_scalar` of each value. For nearly all that is `repr`, which is quicker."""
    return [text if "." in text else _format_scalar(float(text)) for text in map(repr, values)]


def _format_scalar(value: Any) -> str:
    if type(value) is int:  # the usual case in a past of counts, kept quick
        return str(value)
    if isinstance(value, float):
        text = repr(float(value))
        if "." in text:
            return text
        if text in _NON_FINITE_SPELLINGS:
            return _NON_FINITE_SPELLINGS[text]
        return text.replace("e", ".0e")  # PyYAML takes 1e-07 for text unless it has a point
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, str | os.PathLike):
        return _format_text(os.fspath(value))
    raise TypeError(f"a config cannot hold {value!r:.60}")


def _format_text(text: str) -> str:
    """Returns the text, in double quotes unless it is sure to read back as text without them."""
    if _SAFE_WITHOUT_QUOTES.fullmatch(text) and text.lower() not in _RESERVED_WORDS:
        return text
    return '"' + "".join(map(_escape, text)) + '"'


def _escape(character: str) -> str:
    """Returns the character as it is written between double quotes."""
    if character in ('"', "\\"):
        return "\\" + character
    if character.isprintable():
        return character
    return ascii(character)[1:-1]  # Python's escapes are also YAML's

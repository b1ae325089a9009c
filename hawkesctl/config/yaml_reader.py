"""Builds plain values from YAML's parse events, and remembers the line of each.

PyYAML's own loader would keep the last of two equal keys, recurse without bound and take a
minute over a long history. So only its parser is used. That gives a stream of *events*: a scalar,
an alias, or the start or end of a list or a mapping. `_ValueBuilder` descends through them
recursively. It counts the values and their depth as if every alias were written out, so that a
short file cannot expand into more than the limits allow.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import yaml

from hawkesctl import limits
from hawkesctl.config.number_lists import ItemLines, NumberList, take_out_number_lists
from hawkesctl.config.scalars import Scalar, find_ambiguity, parse_scalar
from hawkesctl.config.yaml_errors import NESTED_TOO_DEEP, YamlError, explain_syntax_error
from hawkesctl.readers import ReaderNote

# One of PyYAML's event classes. Which attributes it has depends on the class.
_Event = Any

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # the fast one needs libyaml
_TAG_PREFIX = "tag:yaml.org,2002:"  # what !! is short for
_STANDARD_TAGS = {
    _TAG_PREFIX + name for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_MERGE_KEY = "<<"
# Text counts as one more value for each so many characters. If it counted only once, aliases of a
# long text could fill the memory within the limit on values.
_CHARACTERS_PER_VALUE = 64

# Web pages indent with no-break spaces, which YAML takes for letters.
_NO_BREAK_SPACE = "\xa0"
_PASTED_SPACES = re.compile(
    r"""
      (?:^|(?<=[:,-])) [ \xa0]+             # an indent, or the spaces after punctuation
    | (?<![ \xa0]) [ \xa0]+ (?:$|(?=\#))    # the spaces before a comment or the end of a line
    """,
    re.MULTILINE | re.VERBOSE,
)
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
# The 000 of 1,000. Nobody writes an item of a list like that.
_THOUSANDS_GROUP = re.compile(r"0[0-9]{2}(\.[0-9]*)?")


@dataclass(frozen=True)
class Document:
    """A parsed YAML text.

    Attributes:
        value: Its contents. Parts are shared wherever the text has aliases, so it must never be
            changed.
        lines: For the id() of each mapping and list in `value`, the line of each entry: a dict by
            key for a mapping, and a list for a list. Lines are counted from 1.
    """

    value: Any
    lines: dict[int, Any]

    def line_of(self, path: Sequence[str]) -> int | None:
        """Returns the line of the key, or else of the nearest key above it that the text has."""
        container = self.value
        line = None
        for part in path:
            if id(container) not in self.lines:
                break
            index: Any
            if isinstance(container, list) and part.isdecimal() and int(part) < len(container):
                index = int(part)
            elif isinstance(container, dict) and part in container:
                index = part
            else:
                break
            line = self.lines[id(container)][index]
            container = container[index]
        return line


def parse_yaml(text: str, key: str = "") -> Document:
    """Returns the one document in `text`.

    Args:
        text: A whole config, or the value of an override.
        key: For an override, the key that is given this value. Some numbers are ambiguous only
            under certain keys.

    Raises:
        YamlError: If the text is not valid YAML, is ambiguous, or is past the limits on size.
    """
    if _NO_BREAK_SPACE in text:
        text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    text = _replace_unprintables(text)
    shortened_text, number_lists = take_out_number_lists(text)
    if number_lists:
        builder = _ValueBuilder(shortened_text, key, number_lists)
        with suppress(yaml.MarkedYAMLError):  # The whole text then gives the error, below.
            value = builder.read_document()
            if not builder.unused_lists:
                return Document(value, builder.lines)

    builder = _ValueBuilder(text, key, {})
    try:
        value = builder.read_document()
    except yaml.MarkedYAMLError as error:
        raise explain_syntax_error(error, text.split("\n")) from None
    return Document(value, builder.lines)


def _replace_unprintables(text: str) -> str:
    """Returns the text with "?" for control characters in comments, and refuses any others.

    A comment that was saved in a foreign code page has such characters, which the parser refuses.
    """
    if not _UNPRINTABLE.search(text):
        return text
    lines = text.split("\n")
    for index, line in enumerate(lines):
        match = _UNPRINTABLE.search(line)
        if not match:
            continue
        if "#" not in line[: match.start()]:
            raise YamlError(f"has the invisible character {match[0]!r}.\nDelete it.", index + 1)
        lines[index] = _UNPRINTABLE.sub("?", line)
    return "\n".join(lines)


class _AnchoredValue(NamedTuple):
    """A value that was marked &name, with what each alias *name of it counts towards the limits.

    Attributes:
        value: The value, which its aliases share.
        size: How many values it holds, itself included.
        height: How deep its own lists and mappings are nested. It is 0 for a scalar.
    """

    value: Any
    size: int
    height: int


class _ValueBuilder:
    """Consumes the parse events of one text.

    The `depth` of a value is the number of lists and mappings around it.

    Attributes:
        lines: The lines of what has been read so far, as `Document.lines` has them.
        unused_lists: The lists that were taken out of the text, and are yet to be put back.
    """

    def __init__(self, text: str, key: str, number_lists: dict[str, NumberList]) -> None:
        self.lines: dict[int, Any] = {}
        self.unused_lists = number_lists
        self._next_event: Callable[[], _Event] = _PARSER(text).get_event
        self._latest_key = key
        self._anchors: dict[str, _AnchoredValue] = {}
        self._value_count = 0
        self._greatest_depth = 0

    def read_document(self) -> Any:
        """Returns the value of the text's one document. Empty documents are ignored."""
        document = None
        while True:
            event = self._next_event()
            if isinstance(event, yaml.StreamEndEvent):
                return document
            if not isinstance(event, yaml.NodeEvent):
                continue
            value = self._read_value(event, depth=0)
            if value is None:
                continue
            if document is not None:
                raise _error_at(event, "a second document starts here.\nKeep one config in a file.")
            document = value

    def _read_value(self, event: _Event, depth: int) -> Any:
        """Returns the value that starts at `event`, and remembers it if it has an anchor."""
        if type(event) is yaml.AliasEvent:
            return self._read_alias(event, depth)
        if event.anchor is None:
            return self._read_content(event, depth)

        # The running totals measure this one value for a moment.
        count_before = self._value_count
        greatest_depth_before = self._greatest_depth
        self._greatest_depth = depth
        value = self._read_content(event, depth)
        self._anchors[event.anchor] = _AnchoredValue(
            value, size=self._value_count - count_before, height=self._greatest_depth - depth
        )
        self._greatest_depth = max(self._greatest_depth, greatest_depth_before)
        return value

    def _read_alias(self, event: _Event, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise _error_at(
                event,
                f"*{event.anchor:.60} refers to no finished anchor above it.\n"
                f"Mark an earlier value with &{event.anchor:.60}.",
            )
        anchored = self._anchors[event.anchor]
        self._count_values(event, anchored.size)
        self._reach_depth(event, depth + anchored.height)
        return anchored.value

    def _read_content(self, event: _Event, depth: int) -> Any:
        """Returns the scalar, list or mapping that starts at `event`."""
        if event.tag is not None and event.tag not in _STANDARD_TAGS:
            tag = event.tag.replace(_TAG_PREFIX, "!!")
            raise _error_at(event, f"the tag {tag:.80} is not supported.\nWrite a plain value.")
        if type(event) is yaml.ScalarEvent:
            self._count_values(event, 1 + len(event.value) // _CHARACTERS_PER_VALUE)
            return self._read_scalar(event)
        self._count_values(event, 1)
        self._reach_depth(event, depth + 1)
        if type(event) is yaml.SequenceStartEvent:
            return self._read_list(depth + 1, in_brackets=bool(event.flow_style))
        return self._read_mapping(depth + 1)

    def _read_scalar(self, event: _Event) -> Scalar:
        """Returns a scalar's value. It is text if its tag says so, or if it is quoted."""
        if event.tag:
            if event.tag.endswith(":str"):
                return event.value
        elif event.style:
            return event.value

        value = parse_scalar(event.value)
        if type(value) is float and value != 0:
            ambiguity = find_ambiguity(event.value, self._latest_key)
            if ambiguity is not None:
                if ambiguity.is_error:
                    raise _error_at(event, ambiguity.message)
                warnings.warn(ambiguity.message, ReaderNote, stacklevel=2)
        return value

    def _read_list(self, depth: int, *, in_brackets: bool) -> list[Any]:
        """Returns the items up to the list's end, and refuses commas inside numbers.

        [1,2,4] is three numbers, but [0,5, 1,5] was meant as two. So digits on both sides of a
        comma are refused only if another comma of the list has a space after it, or if they look
        like thousands.
        """
        items: list[Any] = []
        lines: list[int] = []
        previous = None
        has_spaced_comma = False
        first_split_number = None
        while True:
            event = self._next_event()
            if type(event) is yaml.SequenceEndEvent:
                break
            if type(event) is yaml.ScalarEvent and event.value in self.unused_lists:
                return self._put_back_list(event)
            line = _line_number(event)
            if in_brackets and items and line == lines[-1]:
                if _columns_between(previous, event) > 1:
                    has_spaced_comma = True
                elif _is_split_number(previous, event):
                    if _THOUSANDS_GROUP.fullmatch(event.value):
                        raise _comma_error(previous, event)
                    if first_split_number is None:
                        first_split_number = (previous, event)
            items.append(self._read_value(event, depth))
            lines.append(line)
            previous = event

        if has_spaced_comma and first_split_number is not None:
            raise _comma_error(
                *first_split_number, further_cure=" Between items, put a space after every comma."
            )
        self.lines[id(items)] = lines
        return items

    def _put_back_list(self, placeholder: _Event) -> list[Any]:
        """Returns the numbers for which the only item of a list stands, and reads to its end."""
        numbers, text = self.unused_lists.pop(placeholder.value)
        self._count_values(placeholder, len(numbers))
        self.lines[id(numbers)] = ItemLines(text, _line_number(placeholder))
        self._next_event()
        return numbers

    def _read_mapping(self, depth: int) -> dict[str, Any]:
        """Returns the entries up to the mapping's end. Every key is text."""
        mapping: dict[str, Any] = {}
        lines: dict[str, int] = {}
        value_event = None
        while True:
            key_event = self._next_event()
            if type(key_event) is yaml.MappingEndEvent:
                break
            if type(key_event) is not yaml.ScalarEvent:
                message = "a key must be a name.\nCheck the brackets and colons here."
                raise _error_at(key_event, message)
            if _is_split_number(value_event, key_event):  # {c: 0,5} has the keys c and 5
                raise _comma_error(value_event, key_event)
            key = key_event.value
            line = _line_number(key_event)
            if key in mapping:
                cause = f"{key:.60}: is given twice, on lines {lines[key]} and {line}."
                raise YamlError(f"{cause}\nKeep one of them.", line)
            self._latest_key = key
            lines[key] = line
            value_event = self._next_event()
            mapping[key] = self._read_value(value_event, depth)

        if _MERGE_KEY in mapping:
            self._merge(mapping, lines)
        self.lines[id(mapping)] = lines
        return mapping

    def _merge(self, mapping: dict[str, Any], lines: dict[str, int]) -> None:
        """Replaces `<<` by the entries of the mappings under it. Keys already there are kept."""
        merged = mapping.pop(_MERGE_KEY)
        sources = merged if isinstance(merged, list) else [merged]
        for source in sources:
            if not isinstance(source, dict):
                raise YamlError("<< merges only mappings.\nWrite <<: *anchor.", lines[_MERGE_KEY])
            for key, value in source.items():
                if key not in mapping:
                    mapping[key] = value
                    lines[key] = self.lines[id(source)][key]

    def _count_values(self, event: _Event, count: int) -> None:
        """Adds to the number of values read, and refuses the text once that passes the limit."""
        self._value_count += count
        if self._value_count > limits.CONFIG_VALUES:
            raise _error_at(
                event,
                f"the config has more than {limits.CONFIG_VALUES:,} values, with its aliases "
                "expanded.\nUse fewer aliases, or shorter lists.",
            )

    def _reach_depth(self, event: _Event, depth: int) -> None:
        """Notes that values are nested this deep, and refuses the text if that passes the limit."""
        self._greatest_depth = max(self._greatest_depth, depth)
        if depth > limits.CONFIG_DEPTH:
            raise _error_at(event, NESTED_TOO_DEEP)


def _line_number(event: _Event) -> int:
    return event.start_mark.line + 1


def _error_at(event: _Event, message: str) -> YamlError:
    return YamlError(message, _line_number(event))


def _columns_between(before: _Event, after: _Event) -> int:
    return after.start_mark.column - before.end_mark.column


def _is_unquoted_scalar(event: _Event) -> bool:
    return type(event) is yaml.ScalarEvent and not event.style


def _is_split_number(before: _Event, after: _Event) -> bool:
    """Returns whether the two are the halves of something like 0,5, cut by YAML at its comma."""
    return (
        _is_unquoted_scalar(before)
        and _is_unquoted_scalar(after)
        and before.end_mark.line == after.start_mark.line
        and _columns_between(before, after) == 1
        and before.value.lstrip("+-−").isdecimal()
        and after.value[:1].isdecimal()
    )


def _comma_error(before: _Event, after: _Event, further_cure: str = "") -> YamlError:
    return _error_at(
        before,
        f"{before.value:.30},{after.value:.30} has a comma inside a number.\n"
        f"Use a decimal point and no thousands separator, as in 0.5 and 10000.{further_cure}",
    )

"""Takes long lists of numbers out of a YAML text, so that they can be parsed in bulk.

A stored config may hold ten million numbers, and YAML's parser makes an event of each. So a list
in brackets that is also JSON, and in which no number is ambiguous, is parsed as JSON. The text
keeps a placeholder inside the brackets, and all its line breaks.
"""

import json
import re
from typing import NamedTuple

_PLACEHOLDER = "__long_list_"
# A shorter list is quick enough to parse as YAML.
_LONG_LIST = re.compile(r"\[([-+0-9.eE, \n]{1000,}+)\]")
# These find whatever the YAML reader may have to refuse or note: 1,5 and 10.000 and 10e6.
_DOUBTFUL_SPELLINGS = (
    re.compile(r",[0-9]"),
    re.compile(r"\.[0-9][0-9]0(?![0-9])"),
    re.compile(r"10[eE]"),
)


class NumberList(NamedTuple):
    """A list that was taken out, with the text that stood between its brackets."""

    numbers: list[int | float]
    text: str


class ItemLines:
    """The line of each item of a `NumberList`, which is counted only if an error needs it."""

    def __init__(self, text: str, first_line: int) -> None:
        self._text = text
        self._first_line = first_line

    def __getitem__(self, index: int) -> int:
        from_item_on = self._text.split(",", index)[index].lstrip()
        return self._first_line + self._text.count("\n", 0, len(self._text) - len(from_item_on))


def take_out_number_lists(text: str) -> tuple[str, dict[str, NumberList]]:
    """Returns the text with a placeholder in each long list, and the lists by their placeholders.

    What looks like a list may lie in a comment or in quotes. The caller has to check that it meets
    every placeholder as the item of a list.
    """
    lists: dict[str, NumberList] = {}
    if _PLACEHOLDER in text:
        return text, lists

    def take_out(match: re.Match[str]) -> str:
        items = match[1]
        if any(spelling.search(items) for spelling in _DOUBTFUL_SPELLINGS):
            return match[0]
        try:
            numbers = json.loads(f"[{items.rstrip().removesuffix(',')}]")
        except ValueError:
            return match[0]
        if not numbers:
            return match[0]
        placeholder = f"{_PLACEHOLDER}{len(lists)}"
        lists[placeholder] = NumberList(numbers, items)
        line_breaks = "\n" * items.count("\n")
        return f"[{placeholder}{line_breaks} ]"

    return _LONG_LIST.sub(take_out, text), lists

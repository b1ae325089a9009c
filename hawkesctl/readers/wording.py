"""Formats users' text and counts for messages."""

# A message lists at most this many columns, sheets or files, so that it fits on a screen.
MOST_NAMES_LISTED = 20
# A line of a file can be of any length, and must not crowd the cure out of a message.
_LONGEST_QUOTE = 60
_ELLIPSIS = "..."


def quoted(text: str) -> str:
    """Returns a user's text in quotes, shortened and with control characters spelled out."""
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len(_ELLIPSIS)] + _ELLIPSIS
    return repr(text)


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, as in "1 row" or "1,200 rows"."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"

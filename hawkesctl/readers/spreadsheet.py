"""Keeps a user's text from being run as a formula when our CSV is opened in a spreadsheet."""

import re

_NUMBER = re.compile(
    r"""
    [-+]?
    (?: [0-9]+ (?:\.[0-9]*)? | \.[0-9]+ )   # 12, 12.5 or .5
    (?: [eE] [-+]? [0-9]+ )?                # e-3
    """,
    re.VERBOSE,
)
# The characters that start a formula, and their full-width forms.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def spreadsheet_safe(text: str) -> str:
    """Returns the text, behind an apostrophe if it could start a formula.

    A number such as -1.5 is left as it is, so that the spreadsheet can compute with it.
    """
    starts_with_control = text.startswith(("\t", "\r", "\n"))
    may_be_formula = starts_with_control or text.lstrip().startswith(_FORMULA_STARTS)
    if may_be_formula and not _NUMBER.fullmatch(text):
        return f"'{text}"
    return text

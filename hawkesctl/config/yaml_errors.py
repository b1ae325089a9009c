"""The error for text that is not a valid config, and plain words for YAML's syntax errors."""

import re

import yaml

from hawkesctl import limits
from hawkesctl.readers.wording import quoted

NESTED_TOO_DEEP = f"values are nested more than {limits.CONFIG_DEPTH} deep.\nFlatten them."

_TAB_INDENT = re.compile(r" *\t")
_KEY_WITHOUT_COLON_AND_SPACE = re.compile(r" *(?P<key>[\w.]+)(?: *= *|:(?=\S))(?P<value>.*)")


class YamlError(Exception):
    """The text cannot be read. The caller adds which file or override it came from.

    Attributes:
        line: The line at fault, counted from 1.
    """

    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def explain_syntax_error(error: yaml.MarkedYAMLError, lines: list[str]) -> YamlError:
    """Returns the parser's error with the likeliest line at fault, and a cure.

    The parser often fails a line or more after the mistake. It marks where it failed (the
    *problem*), and where the construct that it was reading began (the *context*). Its errors have
    no codes, so they can be told apart only by their words.
    """
    problem = error.problem if error.problem else ""
    context = error.context if error.context else ""
    problem_index, context_index = _marked_lines(error, len(lines))
    if "nesting depth" in problem:  # libyaml, looking ahead, met its own limit
        return YamlError(NESTED_TOO_DEEP, problem_index + 1)

    index_before_problem = max(problem_index - 1, 0)
    for index in (problem_index, context_index, index_before_problem):
        message = _describe_common_mistake(lines[index])
        if message is not None:
            return YamlError(message, index + 1)

    if "flow" in context or "quoted" in context:  # inside brackets or quotes
        index = context_index
        if "escape" in problem:
            cure = "Put a Windows path in single quotes, or write it with /."
        else:
            cure = "Check that its brackets and quotes close, and its commas."
    else:
        index = context_index if "simple key" in context else problem_index
        cure = "Check its colon, and that keys of one level are indented alike."
    shown_line = quoted(lines[index].strip())
    return YamlError(f"{shown_line} is not valid YAML: {error.problem}.\n{cure}", index + 1)


def _marked_lines(error: yaml.MarkedYAMLError, line_count: int) -> tuple[int, int]:
    """Returns the lines, from 0, of the problem and its context. One stands in for the other."""
    indices = []
    for mark in (error.problem_mark, error.context_mark):
        if mark is not None:
            indices.append(min(mark.line, line_count - 1))
    if not indices:
        return 0, 0
    return indices[0], indices[-1]


def _describe_common_mistake(line: str) -> str | None:
    """Returns the cause and the cure, if the line has a mistake that can be seen by itself."""
    if _TAB_INDENT.match(line):
        return "is indented with a tab, which YAML forbids.\nIndent with spaces."
    if line.startswith("```"):
        return "is a Markdown code fence, not YAML.\nDelete the lines of backticks."
    match = _KEY_WITHOUT_COLON_AND_SPACE.match(line)
    if match:
        return (
            f"{quoted(line.strip())} needs a colon and a space after its key.\n"
            f"Write {match['key']:.60}: {match['value']:.60}"
        )
    return None

"""A column of cells that can say where each came from."""

from dataclasses import dataclass

from hawkesctl.errors import InputError
from hawkesctl.readers.text import quoted


@dataclass(frozen=True)
class Cells:
    file_name: str
    lines: list[int]
    texts: list[str]

    def error(self, index: int, message: str) -> InputError:
        """`message` continues a sentence whose subject is the cell."""
        text = self.texts[index]
        subject = quoted(text) if text else "an empty cell"
        return InputError(f"{self.file_name}, row {self.lines[index]}: {subject} {message}")

    def mention(self, index: int) -> str:
        return f"{quoted(self.texts[index])} in row {self.lines[index]}"

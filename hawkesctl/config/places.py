"""Says where a key was set: on which line of the file, or by which override."""

from collections.abc import Sequence
from dataclasses import dataclass

from hawkesctl.config.edits import Edit, KeyPath, starts_with
from hawkesctl.config.yaml_reader import Document
from hawkesctl.errors import InputError


class PlacedError(InputError):
    """An InputError whose message already starts with its place."""


@dataclass(frozen=True)
class Places:
    file_name: str
    document: Document
    edits: Sequence[Edit] = ()

    def locate(self, error: InputError) -> InputError:
        if error.key is None or isinstance(error, PlacedError):
            return error
        return PlacedError(f"{self._of_key(error.key)}: {error}", error.key)

    def of_edit(self, edit: Edit) -> str:
        if edit.override is not None:
            return f"override {edit.override:.80}"
        return self._in_file(edit.written_at)

    def _of_key(self, key: str) -> str:
        is_top = key in self.document.value  # a mistaken top-level key may hold dots itself
        path = (key,) if is_top else tuple(key.split("."))
        for edit in reversed(self.edits):
            if starts_with(path, edit.path):
                return self.of_edit(edit)
        inside = [edit for edit in self.edits if starts_with(edit.path, path)]
        if inside and not self._file_has(path):
            return self.of_edit(inside[-1])
        # A curve can be wrong as a whole because of one overridden parameter.
        overrides = [self.of_edit(edit) for edit in inside if edit.override]
        return ", with ".join([self._in_file(path), *overrides[-1:]])

    def _file_has(self, path: KeyPath) -> bool:
        value = self.document.value
        for part in path:
            if not isinstance(value, dict):
                return isinstance(value, list)
            if part not in value:
                return False
            value = value[part]
        return True

    def _in_file(self, path: KeyPath) -> str:
        line = self.document.line_of(path)
        return self.file_name if line is None else f"{self.file_name}, line {line}"

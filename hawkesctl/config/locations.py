"""Says where a key was set: on which line of the file, or by which override."""

from collections.abc import Sequence
from dataclasses import dataclass

from hawkesctl.config.edits import Edit
from hawkesctl.config.yaml_reader import Document
from hawkesctl.errors import InputError
from hawkesctl.key_paths import KeyPath, starts_with


class LocatedError(InputError):
    """An InputError whose message already starts with its location."""


@dataclass(frozen=True)
class ConfigSource:
    """Everything that a config's keys come from, which is what it takes to locate an error.

    Attributes:
        file_name: The name of the file, as messages give it.
        document: The file's contents, with their lines.
        edits: The sweeps and overrides, in the order in which they apply.
    """

    file_name: str
    document: Document
    edits: Sequence[Edit] = ()

    def locate(self, error: InputError) -> InputError:
        """Returns the error with the location of its key in front, if it has a key."""
        if error.key is None or isinstance(error, LocatedError):
            return error
        return LocatedError(f"{self._location_of_key(error.key)}: {error}", error.key)

    def location_of_edit(self, edit: Edit) -> str:
        """Returns words such as "override kernel.c=4" or "model.yaml, line 5"."""
        if edit.override is not None:
            return f"override {edit.override:.80}"
        return self._location_in_file(edit.written_at)

    def _location_of_key(self, key: str) -> str:
        """Returns the location of the last edit that set the key, or else its line in the file."""
        is_top_level = key in self.document.value  # a mistaken top-level key may hold dots itself
        path = (key,) if is_top_level else tuple(key.split("."))
        for edit in reversed(self.edits):
            if starts_with(path, edit.path):
                return self.location_of_edit(edit)

        edits_inside = [edit for edit in self.edits if starts_with(edit.path, path)]
        if edits_inside and not self._file_has(path):
            return self.location_of_edit(edits_inside[-1])

        # A curve can be wrong as a whole because of one overridden parameter.
        location = self._location_in_file(path)
        overrides_inside = [edit for edit in edits_inside if edit.override]
        if overrides_inside:
            location += f", with {self.location_of_edit(overrides_inside[-1])}"
        return location

    def _file_has(self, path: KeyPath) -> bool:
        """Returns whether the file has the key. Any path that leads into a list counts."""
        value = self.document.value
        for part in path:
            if not isinstance(value, dict):
                return isinstance(value, list)
            if part not in value:
                return False
            value = value[part]
        return True

    def _location_in_file(self, path: KeyPath) -> str:
        line = self.document.line_of(path)
        return self.file_name if line is None else f"{self.file_name}, line {line}"
